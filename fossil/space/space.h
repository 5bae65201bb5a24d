#pragma once

#include <optional>

#include "fossil/cache/transaction.h"
#include "fossil/cache/volume.h"
#include "fossil/disk/entry.h"
#include "fossil/disk/super.h"
#include "fossil/space/labels.h"

namespace fossil {

// How far an operation may draw on the last free blocks. Making room takes blocks too.
enum class Claim {
  ordinary,
  removal,  // Half of the reserve.
  rescue,   // All of it: dropping snapshots, and taking archives.
};

// A transaction's view of the blocks that pointers lead to: checked against their labels when
// read, and copied by epoch when changed.
class Space {
 public:
  // A block to change, and the score that must now point at it.
  struct Writable {
    venti::Score score;
    base::MutableByteView bytes;
  };

  explicit Space(Transaction& transaction, Claim claim = Claim::ordinary)
      : transaction_(transaction), claim_(claim) {}

  Transaction& transaction() const { return transaction_; }
  uint32_t block_size() const { return transaction_.layout().block_size(); }

  const Super& super();
  void set_super(const Super& super);
  Epoch epoch() { return super().epoch_high; }

  // The entry in the present epoch's root block, whose stream holds the root directory's three.
  Entry top_entry();

  // The label of a local block. Throws `damaged` unless it matches the pointer.
  Label label(const Pointer& pointer);

  // A whole block, zero-extended. The zero score gives an empty Block and a view of zeros.
  Block share(const Pointer& pointer);
  base::ByteView read(const Pointer& pointer);
  void want(const Pointer& pointer, bool needed);

  // See Transaction::stream. Blocks from Venti always stay, being dear to fetch.
  void stream(const venti::Score& score);

  Tag new_tag();

  // An empty block.
  Writable allocate(venti::BlockType type, Tag tag);

  // The block itself if it belongs to this epoch; otherwise a copy, the original being closed.
  Writable edit(const Pointer& pointer);

  // For file data. A block that is on the disk moves to a new address, which spares the journal.
  // Unless `keep_bytes`, the caller must fill the whole block.
  Writable rewrite(const Pointer& pointer, bool keep_bytes);

  // Fills a block that `rewrite` has given.
  void replace(const venti::Score& score, const PreparedBlock& prepared);

  // Notes that epochs from `at` on do not need this local block, and frees it if no other does.
  void close(const Pointer& pointer, Epoch at, uint8_t flags = 0);

  // Ends the present epoch.
  void begin_epoch();

  // To follow a change to KeptEpochs.
  void update_super_for_kept_epochs();

 private:
  BlockKey key_of(const Pointer& pointer);
  Writable take_block(venti::BlockType type, Tag tag);
  Writable move(const Pointer& pointer, bool keep_bytes);

  Transaction& transaction_;
  Claim claim_;
  std::optional<Super> super_;
};

// Volume::run_unsynced, with a Space.
void with_space(Volume& volume, const std::function<void(Space&)>& body,
                Claim claim = Claim::ordinary);

// Blocks that only `Claim::removal` and `Claim::rescue` may take.
uint32_t reserved_blocks(const Layout& layout);

}  // namespace fossil
