#pragma once

#include <map>
#include <string>

#include "base/bytes.h"
#include "venti/vac/dir_entry.h"

namespace tests {

// All that a comparison of trees looks at.
struct ListedFile {
  uint32_t mode = 0;
  uint64_t size = 0;
  uint32_t checksum = 0;

  std::map<std::string, std::string> attributes{};
  uint32_t names = 1;

  static ListedFile of(uint32_t mode, base::ByteView content);
  static ListedFile of(const venti::DirEntry& entry, base::ByteView content);
  bool operator==(const ListedFile&) const = default;
};

// By path, as in "/active/a".
using Listing = std::map<std::string, ListedFile>;

// What is under `directory`, with paths from there.
Listing subtree(const Listing& listing, const std::string& directory);

// The first difference, or nothing.
std::string difference(const Listing& found, const Listing& expected);

}  // namespace tests
