#pragma once

#include <optional>

#include "venti/vac/root.h"

namespace venti {

// A root stays for its own sake until a tombstone says that it is forgotten. That is another root,
// so that it needs no place of its own in a bucket, and reaches a store across a network.
struct Tombstone {
  Score root;

  static std::optional<Tombstone> in(const Root& block);
  Root as_root() const;
};

}  // namespace venti
