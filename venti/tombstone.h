#pragma once

#include <optional>

#include "venti/vac/entry.h"
#include "venti/vac/root.h"

// A file system that supersedes one of its roots says so with another root, a tombstone. It is in
// the store, so that it outlasts the disk and needs no place of its own in a bucket.

namespace venti {

constexpr std::string_view kTombstoneType = "forgotten";

inline Root tombstone_for(const Score& root) {
  return {.name = root.hex(),
          .type = std::string(kTombstoneType),
          .score = kZeroScore,
          .block_size = kMinBlockSize};
}

// The root that `root` says is forgotten, if it is a tombstone.
inline std::optional<Score> buried_by(const Root& root) {
  return root.type == kTombstoneType ? Score::parse(root.name) : std::nullopt;
}

}  // namespace venti
