#pragma once

#include <map>
#include <optional>
#include <string>

namespace base {

// What a program may do once it is run. A write or a change of owner removes it.
constexpr const char* kCapabilityAttribute = "security.capability";

using AttributeValues = std::map<std::string, std::string>;

// These work on the host's file `name` in `directory`, of any type. Unless `follow`, a symbolic
// link is itself the file. With an empty name, `directory` is itself the file, and open.

// None if its file system has none.
AttributeValues read_extended_attributes(int directory, const std::string& name, bool follow);

// Nothing if it cannot be had, for whatever reason.
std::optional<std::string> find_extended_attribute(int directory, const std::string& name,
                                                   const std::string& attribute);

void write_extended_attribute(int directory, const std::string& name, const std::string& attribute,
                              const std::string& value);

// It need not be there.
void remove_extended_attribute(int directory, const std::string& name,
                               const std::string& attribute);

}  // namespace base
