#pragma once

#include <optional>

#include "fossil/cache/transaction.h"
#include "venti/store.h"
#include "venti/vac/root.h"

// Each root that the archiver writes names the one before. Forgetting an archive makes the chain
// pass by the roots that list it.

namespace fossil {

// Where the next root is to join the chain, instead of at the last one.
struct Bypass {
  venti::Score previous = venti::kZeroScore;
  // The root of this epoch adds no archive, and so is passed by in its turn. Otherwise it would
  // keep files alive that no directory in /archive shows.
  Epoch interim = Epoch::none;
};

std::optional<Bypass> read_bypass(Transaction& transaction);
void write_bypass(Transaction& transaction, const std::optional<Bypass>& bypass);

// Nothing if it is missing or damaged, or is the zero score.
std::optional<venti::Root> try_read_root(venti::Store& venti, const venti::Score& score);

}  // namespace fossil
