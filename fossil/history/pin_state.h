#pragma once

#include "fossil/cache/transaction.h"
#include "venti/score.h"

namespace fossil {

// What a disk remembers of its pins. All is zero until it first writes one.
struct PinState {
  uint64_t disk = 0;
  // A number is durable here before the store sees it. So a higher one there is another disk's.
  uint64_t number = 0;
  uint64_t written = 0;  // The last that is known to be durable in the store, and that pin's score.
  venti::Score pin{};
  uint64_t file = 0;     // What the disk was then; see base::Device::identity.
  uint32_t witness = 0;  // The start of its score, at the last pin.
  // A repair has run since, and may have brought pointers to light.
  bool is_stale = false;

  static PinState read(Transaction& transaction);
  void write(Transaction& transaction) const;
};

}  // namespace fossil
