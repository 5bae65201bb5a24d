#pragma once

#include <functional>
#include <optional>

#include "fossil/cache/transaction.h"
#include "venti/store.h"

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

// From `last` back, for as long as `goes_on` says so. A root that is missing or damaged is the
// last.
std::vector<venti::Score> follow_chain(venti::Store& venti, venti::Score last,
                                       const std::function<bool(const venti::Score&)>& goes_on);

// The archive that the disk was made from, or else twenty zero bytes.
venti::Score read_origin(Transaction& transaction);
void write_origin(Transaction& transaction, const venti::Score& origin);

struct Burial {
  venti::Score last;
  // It stops short of either of these.
  venti::Score previous;
  venti::Score origin{};
  std::optional<uint64_t> disk{};  // See venti::Tombstone.
};

// Notes in Venti that those roots are forgotten. The caller syncs.
void bury_roots(venti::Store& venti, const Burial& burial);

}  // namespace fossil
