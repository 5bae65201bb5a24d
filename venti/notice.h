#pragma once

#include <optional>

#include "venti/vac/root.h"

namespace venti {

// A file server frees its own copy of a block long before the archive's root is written. So it
// first stores a notice, which tells a reclaim that blocks without a root may be a disk's only
// copy. After the root it stores the receipt, which cancels the notice.
struct Notice {
  uint64_t disk = 0;
  uint32_t number = 0;  // It differs from one archive to the next, also between copies of a disk.

  static std::optional<Notice> in(const Root& block);
  Root as_root() const;

  // A data block, so that the newest root in a store is still the newest archive's.
  base::Bytes receipt() const;
};

}  // namespace venti
