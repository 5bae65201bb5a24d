#pragma once

#include <optional>

#include "venti/vac/root.h"

namespace venti {

// A file system that supersedes one of its roots says so with another root. That is in the store,
// so that it needs no place of its own in a bucket, and reaches a store across a network.
struct Tombstone {
  Score root;
  // The id of a disk whose snapshots may still need what the root leads to. Only a reclaim that
  // looks at that disk may then let the root go.
  std::optional<uint64_t> disk{};

  static std::optional<Tombstone> in(const Root& block);
  Root as_root() const;
};

}  // namespace venti
