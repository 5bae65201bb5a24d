#pragma once

#include <map>
#include <string>

namespace base {

// Both work on the host's file `name` in `directory`, of any type. Unless `follow`, a symbolic link
// is itself the file.

// None if its file system has none.
std::map<std::string, std::string> read_extended_attributes(int directory, const std::string& name,
                                                            bool follow);

void write_extended_attribute(int directory, const std::string& name, const std::string& attribute,
                              const std::string& value);

}  // namespace base
