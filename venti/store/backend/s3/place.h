#pragma once

#include <optional>
#include <string>

#include "venti/store/backend/s3/credentials.h"

namespace venti::s3 {

// Anything with a scheme, so that a mistyped one is not taken for a folder.
inline bool is_url(std::string_view text) {
  return text.find("://") != std::string_view::npos || text.starts_with("s3:/");
}

// Whose S3 it is.
struct Service {
  std::string endpoint{};  // Empty for Amazon's.
  std::string region{};

  bool operator==(const Service&) const = default;
};

// Where a store's objects are, and how to get at them.
struct Place {
  std::string name;  // s3://BUCKET/PREFIX
  std::string bucket;
  std::string prefix;     // Empty, or with a slash at its end.
  std::string options{};  // Empty, or like ?endpoint=URL&region=NAME&profile=NAME

  Service service{};
  std::string url{};  // Of the bucket, without a slash at its end.
  Credentials credentials{};
  std::optional<Profile> profile{};  // Where those are from, if it is a file.
  std::optional<std::string> authorities_file{};

  // Fills in the first four. Throws `usage`.
  static Place parse(const std::string& whole);

  // Adds the rest: from its options, or else the AWS_ variables, or else what is `remembered`.
  static Place of(const std::string& text, const Service& remembered = {});
};

}  // namespace venti::s3
