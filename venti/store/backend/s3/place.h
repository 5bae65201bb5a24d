#pragma once

#include <optional>
#include <string>

namespace venti::s3 {

// Anything with a scheme, so that a mistyped one is not taken for a folder.
inline bool is_url(std::string_view text) {
  return text.find("://") != std::string_view::npos || text.starts_with("s3:/");
}

// What the environment says. None of it is ever printed or stored.
struct Credentials {
  std::string key_id;
  std::string secret;
  std::optional<std::string> session_token{};
};

// Where a store's objects are, and how to get at them.
struct Place {
  std::string name;  // s3://BUCKET/PREFIX
  std::string bucket;
  std::string prefix;  // Empty, or with a slash at its end.
  std::string url{};   // Of the bucket, without a slash at its end.
  std::string region{};
  Credentials credentials{};
  std::optional<std::string> authorities_file{};

  // Fills in the first three. Throws `usage`.
  static Place parse(const std::string& text);
  // Adds the rest, from the AWS_ variables.
  static Place of(const std::string& text);
};

}  // namespace venti::s3
