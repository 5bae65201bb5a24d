#pragma once

#include <optional>

#include "fossil/cache/transaction.h"
#include "fossil/disk/entry.h"
#include "fossil/disk/super.h"
#include "venti/store.h"

// How a disk knows its Venti: by its last archive, and by one block that it has come to depend on
// since, the witness. With any other Venti, files would be unreadable and archives full of holes.

namespace fossil {

std::optional<Pointer> read_witness(Transaction& transaction);
void write_witness(Transaction& transaction, const std::optional<Pointer>& witness);

struct VentiNeeds {
  venti::Score last = venti::kZeroScore;
  std::optional<Pointer> witness{};
  bool has_waiting_archive = false;

  static VentiNeeds of(const Super& super, const std::optional<Pointer>& witness);

  bool any() const { return last != venti::kZeroScore || witness || has_waiting_archive; }

  // Throws `not_found`, with the reason, if this is not the disk's Venti.
  void require_met_by(venti::Store& venti) const;
};

}  // namespace fossil
