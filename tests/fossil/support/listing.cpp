#include "tests/fossil/support/listing.h"

#include "base/checksum.h"

namespace tests {

ListedFile ListedFile::of(uint32_t mode, base::ByteView content) {
  return {mode, content.size(), base::crc32(content)};
}

ListedFile ListedFile::of(const venti::DirEntry& entry, base::ByteView content) {
  ListedFile file = of(entry.mode, content);
  // Those of a snapshot's own directory are the server's notes, and hold qids, which no model
  // knows.
  if (!entry.has(venti::kModeSnapshot)) {
    file.attributes = entry.posix.attributes;
  }
  file.names = std::max(entry.posix.links, 1U);
  return file;
}

Listing subtree(const Listing& listing, const std::string& directory) {
  Listing part;
  for (const auto& [path, file] : listing) {
    if (path.starts_with(directory + "/")) {
      part[path.substr(directory.size())] = file;
    }
  }
  return part;
}

std::string difference(const Listing& found, const Listing& expected) {
  for (const auto& [path, file] : expected) {
    const auto match = found.find(path);
    if (match == found.end()) {
      return path + " is missing";
    }
    if (match->second != file) {
      return fmt::format("{} differs: mode {:o}, size {} and {} names, for {:o}, {} and {}", path,
                         match->second.mode, match->second.size, match->second.names, file.mode,
                         file.size, file.names);
    }
  }
  for (const auto& [path, file] : found) {
    if (!expected.contains(path)) {
      return path + " should not be there";
    }
  }
  return "";
}

}  // namespace tests
