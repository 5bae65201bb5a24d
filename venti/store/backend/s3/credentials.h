#pragma once

#include <optional>
#include <string>

namespace venti::s3 {

// None of it is ever printed or stored.
struct Credentials {
  std::string key_id;
  std::string secret;
  std::optional<std::string> session_token{};

  bool operator==(const Credentials&) const = default;
};

// A section of a file in the form of Amazon's shared credentials.
struct Profile {
  std::string path;
  std::string name;

  Credentials read() const;
};

// The first of these variables that is set. Throws `usage` if it could not go into a header.
std::optional<std::string> first_set(std::initializer_list<const char*> names);

}  // namespace venti::s3
