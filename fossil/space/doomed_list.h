#pragma once

#include <optional>
#include <vector>

#include "fossil/cache/transaction.h"
#include "fossil/disk/entry.h"

namespace fossil {

enum class DoomedSlot : uint32_t {};

// A hash tree that has left the file tree and whose blocks are still to be closed.
struct DoomedTree {
  Entry entry;

  // When it left. A file that was removed while open is still in use, and has none yet.
  Epoch epoch = Epoch::none;

  // Blocks that stand only above earlier leaves are closed already.
  uint64_t next_leaf = 0;
};

// The durable list of trees to free, which makes removing a huge file a small change.
class DoomedList {
 public:
  explicit DoomedList(Transaction& transaction) : transaction_(transaction) {}

  uint32_t count() const;
  std::vector<DoomedSlot> slots() const;

  DoomedSlot add(const DoomedTree& tree);
  DoomedTree get(DoomedSlot slot) const;
  void set(DoomedSlot slot, const DoomedTree& tree);
  void erase(DoomedSlot slot);

 private:
  Place place(DoomedSlot slot) const;

  Transaction& transaction_;
};

}  // namespace fossil
