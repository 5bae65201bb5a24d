#pragma once

#include <optional>
#include <vector>

#include "fossil/cache/transaction.h"
#include "fossil/disk/entry.h"

namespace fossil {

enum class PendingFreeSlot : uint32_t {};

// A hash tree that has left the file tree and whose blocks are still to be closed.
struct PendingFree {
  Entry entry;

  // When it left. A file that was removed while open is still in use, and has none yet.
  Epoch epoch = Epoch::none;

  // Blocks that stand only above earlier leaves are closed already.
  uint64_t next_leaf = 0;
};

// The durable list of trees to free, which makes removing a huge file a small change.
class PendingFreeList {
 public:
  explicit PendingFreeList(Transaction& transaction) : transaction_(transaction) {}

  uint32_t count() const;
  std::vector<PendingFreeSlot> slots() const;

  PendingFreeSlot add(const PendingFree& tree);
  PendingFree get(PendingFreeSlot slot) const;
  void set(PendingFreeSlot slot, const PendingFree& tree);
  void erase(PendingFreeSlot slot);

 private:
  Place place(PendingFreeSlot slot) const;

  Transaction& transaction_;
};

}  // namespace fossil
