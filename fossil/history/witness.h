#pragma once

#include <optional>

#include "fossil/cache/transaction.h"
#include "fossil/disk/entry.h"
#include "fossil/disk/super.h"
#include "fossil/space/space.h"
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
  // What the disk has gone on without. That may include `last`, if there is a witness.
  uint32_t missing_blocks = 0;

  static VentiNeeds of(const Super& super, const std::optional<Pointer>& witness);
  static VentiNeeds of(Space& space);

  bool any() const { return last != venti::kZeroScore || witness || has_waiting_archive; }

  // Nothing if this is the disk's Venti. Throws if it does not answer.
  std::optional<std::string> lack_in(venti::Store& venti) const;
};

// The error for such a lack. `directory_flag` is for the commands that it names.
[[noreturn]] void refuse_venti(const std::string& lack, const std::string& directory_flag = "");

}  // namespace fossil
