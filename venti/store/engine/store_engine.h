#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/device.h"
#include "base/log.h"
#include "base/mutex.h"
#include "venti/store.h"
#include "venti/store/engine/appender.h"
#include "venti/store/engine/distant_data.h"
#include "venti/store/engine/lookup.h"
#include "venti/store/engine/lost_list.h"
#include "venti/store/engine/record_reader.h"
#include "venti/store/engine/root_list.h"
#include "venti/store/engine/staging.h"
#include "venti/store/index/block_index.h"
#include "venti/vac/root.h"

namespace venti {

struct EngineOptions {
  // Never writes, and mends in memory only. It can open a store that a running server holds, and
  // then has at least the blocks that were synced by that time.
  bool read_only = false;

  // Without barriers, `sync` only hands the bytes to the device.
  bool barriers = true;
  // The index is known to fit the data file, so start-up reads none of that.
  bool trusts_index = false;

  std::optional<uint64_t> index_memory_bytes{};
  // Whether it starts a thread for its lookup tables. Without, it is deterministic.
  bool has_thread = false;
};

// What a store may have besides its two files. The pointers must outlive it.
struct EngineParts {
  engine::LostList lost{};
  engine::TableFolder tables{};
  engine::DistantData* distant = nullptr;
};

struct LocalStoreStats {
  uint64_t blocks = 0;        // A damaged copy and its replacement both count.
  uint64_t stored_bytes = 0;  // The size of the data file.
  uint64_t index_memory_bytes = 0;

  // Since the store was opened: what was written, and how much of that was there already.
  uint64_t written_bytes = 0;
  uint64_t duplicate_bytes = 0;
};

// A store's files, as far as they went at one moment. The index is measured first, so that beside a
// running writer its entries never point past the data.
struct StoreView {
  base::Device& index;
  uint64_t index_size;
  base::Device& data;
  uint64_t data_size;
  const engine::LostList& lost;
};

// A Venti in ventisrv's data and index files; doc/store-format.md describes them.
//
// Thread-safe. Callers compress, inflate and verify outside any lock.
// A failed write loses no block that was accepted before, and can be tried again. After a failed
// barrier, every write and sync throws `device_failed`, and reads go on.
class StoreEngine final : public Store {
 public:
  // Mends whatever a crash left, and logs what it did. The arguments must outlive the store.
  StoreEngine(base::Device& data, base::Device& index, const base::Clock& clock, base::Log& log,
              EngineOptions options = {}, EngineParts parts = {});

  // The same, but it owns the devices.
  StoreEngine(std::unique_ptr<base::Device> data, std::unique_ptr<base::Device> index,
              const base::Clock& clock, base::Log& log, EngineOptions options = {},
              EngineParts parts = {});

  // Syncs. A failure can only be logged, so callers that care sync first.
  ~StoreEngine() override;

  void read_blocks(std::span<BlockRead> blocks) override;
  bool try_read_blocks(std::span<BlockRead> blocks) override;

  // Also throws `read_only` or `too_large`. A Clash comes from the call that brought the block.
  void write_blocks(std::span<const BlockWrite> blocks) override;

  void sync() override;

  StoreStatistics statistics() const override;
  LocalStoreStats stats() const;

  // For reading only.
  StoreView view() const;

  // Syncs, and lists the roots, reading only their own records. One that is damaged or lost, and
  // may be needed, is logged as an error.
  RootList roots();

  // For what a check has found.
  void note_damage(uint64_t offset, uint64_t size);

  // Of all entries, as in index/slot.h. Nothing may be writing.
  uint64_t index_checksum() const { return index_.checksum_of_first(UINT64_MAX).first; }

  // How much of the files is durable and whole.
  engine::Extent durable_extent();

  // The rest is for a reclaim, and is in reclaim_support.cpp.

  // Syncs first.
  engine::Extent sync_extent();
  // Throws `damaged` unless that much of the index file is what lookups go by.
  void require_index_unchanged(const engine::Extent& extent);
  // The entries that may stand for a block, newest first. None if it is only staged.
  engine::IndexSlots entries_for(const BlockName& block);
  // From the record of one of those. Throws as `read` does.
  base::Bytes read_at(const BlockName& block, const engine::IndexSlot& entry);
  // Stores another copy, whether or not there is one.
  void write_again(const BlockWrite& block);

  uint64_t index_memory_limit() const {
    return options_.index_memory_bytes.value_or(engine::kDefaultIndexBytes);
  }

 private:
  // Where a block may be. If it is staged, the records do not matter.
  struct Whereabouts : engine::BlockIndex::Glance {
    std::shared_ptr<const base::Bytes> staged;
  };

  // A block to be written, as it was judged outside the lock.
  struct Incoming {
    BlockWrite block;
    std::shared_ptr<const base::Bytes> copy;  // Null if a sound copy is stored.
    engine::BlockIndex::Stamp stamp;
  };

  Whereabouts locate(const Score& score, BlockType type) const;
  std::vector<uint64_t> all_offsets(const Score& score, BlockType type, const Whereabouts& found,
                                    base::Wait wait = base::Wait::yes);
  uint64_t data_size() const;
  engine::RecordSource records(base::Wait wait = base::Wait::yes);
  base::Bytes read_one(const Score& score, BlockType type, base::Wait wait = base::Wait::yes);
  void refuse_if_lost(const Score& score, BlockType type);
  bool has_lost_blocks();
  bool is_healed(const engine::LostBlock& lost);
  std::vector<engine::BlockHeader> root_headers_at(uint64_t offset);
  void log_doubts(const RootList& list) const;
  void add_indexed_roots(const std::set<uint64_t>& offsets, engine::LostBlocks& roots) const;

  std::vector<BlockWrite> without_known_duplicates(std::span<const BlockWrite> blocks);
  Incoming examine(const BlockWrite& block);
  bool try_stage(const Incoming& incoming) REQUIRES(mutex_);
  void stage(std::vector<BlockWrite> blocks, std::vector<Score>& clashes);
  void write_sealed_batches();
  void write_batch(const engine::Staging::Claim& batch) REQUIRES(mutex_);

  std::unique_ptr<base::Device> owned_data_;
  std::unique_ptr<base::Device> owned_index_;
  base::Device& data_file_;
  base::Device& index_file_;
  const EngineOptions options_;
  const engine::LostList lost_;
  engine::DistantData* const distant_;
  const base::Clock& clock_;
  base::Log& log_;
  engine::RecordReader reader_;
  std::optional<engine::Appender> appender_;  // Absent if read-only.
  engine::Extent opened_;                     // What start-up kept of the files.
  uint64_t skipped_bytes_ = 0;                // By start-up.
  std::atomic<uint64_t> offered_bytes_ = 0;
  std::atomic<uint64_t> damaged_reads_ = 0;

  engine::BlockIndex index_;

  // Only the index's own lock is taken under it.
  mutable base::Mutex mutex_;
  base::Condition batch_released_;
  engine::Staging staging_ GUARDED_BY(mutex_);
  uint64_t written_bytes_ GUARDED_BY(mutex_) = 0;
  uint64_t duplicate_bytes_ GUARDED_BY(mutex_) = 0;
};

// Opens the files `data` and `index` in `folder`. Unless read-only, it first makes whichever is
// missing, private to its owner, and throws `busy` if another writer has them. The folder must
// outlive the store.
std::unique_ptr<StoreEngine> open_local_store(engine::Folder& folder, const base::Clock& clock,
                                              base::Log& log, EngineOptions options = {});

}  // namespace venti
