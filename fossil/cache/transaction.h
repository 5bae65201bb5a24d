#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "fossil/cache/loader.h"
#include "fossil/cache/write_buffer.h"

namespace fossil {

// Thrown to abandon an attempt. Volume::run deals with the cause, and runs the body again.
struct RetryTransaction {
  enum class Cause {
    missing_blocks,
    cannot_write,  // Not now, that is, or not at all.
    long_work,     // It has saved its progress elsewhere and lets others run.
  };

  Cause cause;
};

// The blocks that earlier attempts at one operation found damaged.
using DamagedBlocks = std::unordered_map<BlockKey, base::Error, BlockKey::Hash>;

// A block that was copied and checksummed before the volume's lock was taken.
struct PreparedBlock {
  explicit PreparedBlock(base::ByteView bytes);

  Block block;
  uint32_t checksum;
};

// One attempt at one operation, under the volume's lock. It changes private copies of blocks, and
// either publishes them all or, if anything is thrown, leaves no trace.
//
// Views hold until the attempt ends. One from `read` does not show a later `modify`.
class Transaction {
 public:
  Transaction(const Layout& layout, BlockCache& cache, WriteBuffer& buffer,
              const DamagedBlocks& damaged, bool may_write);
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction();

  const Layout& layout() const { return layout_; }

  // Throws `damaged` for a bad block, and the transaction may catch that and go on.
  const Block& block(const BlockKey& key);
  base::ByteView read(Page page) { return block(BlockKey(page)).view(); }
  base::ByteView read(Place place) { return read(place.page).subspan(place.offset, place.length); }

  base::MutableByteView modify(Page page);
  base::MutableByteView modify(Place place) {
    return modify(place.page).subspan(place.offset, place.length);
  }

  // The uninitialized bytes of a block that has just been allocated.
  base::MutableByteView create(Address address);
  void free(Address address);

  // Gives new bytes to a page that this has created or modified.
  void replace(Page page, const PreparedBlock& prepared);

  // What was worked out from blocks holds for as long as this stays the same, also in a later
  // transaction.
  uint64_t generation() const { return cache_.generation(); }

  // For mending a page that cannot be read. The caller must fill it.
  base::MutableByteView overwrite(Page page);

  // Whether the block has yet to be written, so that changing it again costs nothing.
  bool is_fresh(Page page) const;

  // To load many blocks at once, `want` each and then call `load_wanted`. What is not `needed`
  // comes along only if something else must be loaded.
  void want(const BlockKey& key, bool needed);
  bool is_cached(const BlockKey& key) { return find(key) != nullptr; }
  bool lacks_needed() const { return lacks_needed_; }
  void load_wanted() const;

  // Says that a page which was just created or wanted is part of a large transfer. It leaves the
  // cache as soon as it can: the host caches it anyway, and it would push out what is used often.
  void stream(Page page);

  // Says that all the contents it writes are part of a large transfer, however small each file is.
  void mark_as_bulk() { is_bulk_ = true; }
  bool is_bulk() const { return is_bulk_; }

  [[noreturn]] static void yield() { throw RetryTransaction{RetryTransaction::Cause::long_work}; }

  // See WriteBuffer.
  bool is_quarantined(Address address) const;
  size_t quarantined_count() const { return buffer_.quarantined_count() + freed_.size(); }
  Address allocation_cursor() const { return allocation_cursor_; }
  void set_allocation_cursor(Address address) { allocation_cursor_ = address; }

  bool is_version_2() const { return buffer_.version() == AreaVersion::second; }
  void require_version_2() {
    on_commit([&buffer = buffer_] { buffer.set_version(AreaVersion::second); });
  }

  size_t changed_count() const { return changes_.size(); }

  // For state in memory that must follow the blocks. Actions run under the lock and never throw.
  void on_commit(std::function<void()> action) { on_commit_.push_back(std::move(action)); }
  void on_abort(std::function<void()> action) { on_abort_.push_back(std::move(action)); }

  // The rest is for the volume. `seal` enters the checksums, and may be interrupted.
  void seal();
  size_t fresh_count() const;
  void commit();
  std::vector<Load> take_loads() { return std::move(loads_); }

 private:
  struct Change {
    Block block;
    bool fresh = false;
    uint32_t checksum = 0;
    bool streamed = false;
    bool is_prepared = false;  // Others share its block, and it has its checksum.
  };

  const Block* find(const BlockKey& key);
  base::MutableByteView private_copy(Page page);
  void begin_change();

  const Layout& layout_;
  BlockCache& cache_;
  WriteBuffer& buffer_;
  const DamagedBlocks& damaged_;
  const bool may_write_;
  Address allocation_cursor_;
  std::unordered_map<Page, Change> changes_;
  std::unordered_set<Address> freed_;
  std::vector<Load> loads_;
  bool lacks_needed_ = false;
  bool is_bulk_ = false;
  bool is_committed_ = false;
  std::vector<std::function<void()>> on_commit_;
  std::vector<std::function<void()>> on_abort_;
};

}  // namespace fossil
