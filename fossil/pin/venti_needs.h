#pragma once

#include <optional>

#include "fossil/cache/transaction.h"
#include "fossil/disk/entry.h"
#include "fossil/disk/super.h"
#include "fossil/space/space.h"
#include "venti/store.h"

// How a disk knows its Venti: by its last archive, and by one block that it has come to depend on
// since, the sentinel. With any other Venti, files would be unreadable and archives full of holes.

namespace fossil {

struct VentiNeeds {
  venti::Score last = venti::kZeroScore;
  std::optional<Pointer> sentinel{};
  bool has_waiting_archive = false;
  // What the disk has gone on without. That may include `last`, if there is a sentinel.
  uint32_t missing_blocks = 0;

  static VentiNeeds of(const Super& super, const std::optional<Pointer>& sentinel);
  static VentiNeeds of(Space& space);

  bool any() const { return last != venti::kZeroScore || sentinel || has_waiting_archive; }

  // Nothing if this is the disk's Venti. Throws if it does not answer.
  std::optional<std::string> lack_in(venti::Store& venti) const;
};

// The error for such a lack. `directory_flag` is for the commands that it names.
[[noreturn]] void refuse_venti(const std::string& lack, const std::string& directory_flag = "");

}  // namespace fossil
