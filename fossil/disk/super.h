#pragma once

#include <string>

#include "base/bytes.h"
#include "fossil/disk/types.h"
#include "venti/score.h"

namespace fossil {

// Fossil's super block.
struct Super {
  Epoch epoch_low = Epoch::first;
  Epoch epoch_high = Epoch::first;
  uint64_t next_qid = 1;
  Address active = Address::none;   // The root block of the present epoch.
  Address next = Address::none;     // The root blocks of the two oldest waiting archives, where
  Address current = Address::none;  // the original looks for them. KeptEpochs has them all.
  venti::Score last = venti::kZeroScore;
  std::string name{};

  static bool has_magic(base::ByteView bytes);
  static Super decode(base::ByteView bytes);
  void encode(base::MutableByteView block) const;
};

}  // namespace fossil
