#pragma once

#include <map>
#include <string>

#include "base/bytes.h"

namespace tests {

// All that a comparison of trees looks at.
struct ListedFile {
  uint32_t mode = 0;
  uint64_t size = 0;
  uint32_t checksum = 0;

  static ListedFile of(uint32_t mode, base::ByteView content);
  bool operator==(const ListedFile&) const = default;
};

// By path, as in "/active/a".
using Listing = std::map<std::string, ListedFile>;

// What is under `directory`, with paths from there.
Listing subtree(const Listing& listing, const std::string& directory);

// The first difference, or nothing.
std::string difference(const Listing& found, const Listing& expected);

}  // namespace tests
