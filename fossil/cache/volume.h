#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <optional>
#include <set>
#include <thread>

#include "base/mutex.h"
#include "base/wait.h"
#include "fossil/cache/freezer.h"
#include "fossil/cache/journal.h"
#include "fossil/cache/transaction.h"

namespace fossil {

enum class Durability { relaxed, normal, strict };

struct VolumeOptions {
  uint64_t cache_bytes = 256 * base::kMiB;
  Durability durability = Durability::normal;
  bool read_only = false;
  // For simulators: asked after each body, which is run again if this says so.
  std::function<bool()> forces_retry{};
};

struct VolumeStatistics {
  uint64_t cached_blocks = 0;
  uint64_t dirty_blocks = 0;
  uint64_t hits = 0;
  uint64_t misses = 0;
  std::chrono::nanoseconds locked_time{};  // Spent in transactions, of which one runs at a time.
  std::string failure{};                   // Why it takes no writes, if it should.
};

// A disk and a Venti behind one cache, changed only by whole transactions.
//
// Thread-safe, with one lock. It is held while a transaction runs and never while waiting: an
// attempt that needs the disk, Venti or a flush is abandoned, and made again afterwards. The volume
// has no threads; whoever needs a flush makes it.
class Volume {
 public:
  // A body may run many times, and any run but the last may be abandoned at any point, even after
  // it has returned. Only changes made through the Transaction are undone. So a body must not:
  //  - add to anything outside itself. Assign results, or clear them first;
  //  - change or move from its own inputs;
  //  - log, reply, wait for a device or Venti, or start another transaction;
  //  - change other state in memory, except by `on_commit`, or with an `on_abort` that undoes it;
  //  - catch RetryTransaction, as `catch (...)` would.
  // A long body may keep progress that stays true, such as a cursor, and then call `yield`.
  using Body = std::function<void(Transaction&)>;

  // Recovers from a crash, in memory alone if the volume is read-only. `venti` may be null.
  Volume(base::Device& device, const Anchor& anchor, venti::Store* venti, base::Log& log,
         const VolumeOptions& options);

  const Layout& layout() const { return layout_; }
  size_t cache_blocks() const { return cache_blocks_; }
  bool recovered_own_super() const { return journal_.recovered_own_super(); }
  bool read_only() const { return options_.read_only; }
  bool is_strict() const { return options_.durability == Durability::strict; }

  // Runs `body` until one attempt gets through. Under strict durability, it then syncs.
  void run(base::Wait wait, const Body& body);

  // For housekeeping, whose changes need no sync of their own.
  void run_unsynced(const Body& body);

  // Returns once every finished transaction is durable. Callers share barriers.
  void sync(base::Wait wait = base::Wait::yes);

  // As `sync`, and puts everything in place, so that freed blocks can be used again.
  void checkpoint();

  // Runs `work` on a read-only volume that stays as this one is now, while writers go on. If this
  // one cannot put everything in place, `work` gets this one. One runs at a time.
  void with_frozen_copy(const std::function<void(Volume&)>& work);

  // Whether a write would be taken at once.
  bool is_ready_for_writes() const;

  bool has_unsynced_changes() const;

  // Of the transactions that have changed something.
  uint64_t change_count() const { return change_count_; }

  // Blocks that are not yet in place on the disk.
  size_t dirty_blocks() const;

  VolumeStatistics statistics() const;

  // So that what is read next is read from the disk or Venti, and verified.
  void drop_clean_blocks();

  // For keeping what is left of a damaged block.
  base::Bytes read_unverified(Page page) const;

  // While one of these exists, writers wait and readers go on.
  class Halt {
   public:
    explicit Halt(Volume& volume);
    Halt(const Halt&) = delete;
    Halt& operator=(const Halt&) = delete;
    ~Halt();

   private:
    Volume& volume_;
  };

  // While one of these exists, the thread that made it writes despite any halt.
  class Exemption {
   public:
    explicit Exemption(Volume& volume);
    Exemption(const Exemption&) = delete;
    Exemption& operator=(const Exemption&) = delete;
    ~Exemption();

   private:
    Volume& volume_;
  };

  // Called under the lock when changes begin to gather, with `urgent` once they are worth writing
  // at once, and again when they are committed. So every change is followed by a call.
  void on_changes(std::function<void(bool urgent)> listener);

 private:
  class LoadedBlocks;

  // Bounds the memory of the quarantine.
  static constexpr size_t kMostQuarantined = 65536;

  void recover();
  bool try_freeze();
  bool run_attempts(base::Wait wait, bool may_write, const Body& body);
  void finish(Transaction& transaction) REQUIRES(mutex_);
  void load(std::vector<Load>& loads, LoadedBlocks& loaded, DamagedBlocks& damaged, base::Wait wait)
      REQUIRES(mutex_);
  bool is_halted() const REQUIRES(mutex_);
  bool accepts_writes() const REQUIRES(mutex_);
  void wait_to_write(base::Wait wait) REQUIRES(mutex_);
  void flush(bool with_checkpoint) REQUIRES(mutex_);
  void write_out(bool with_checkpoint) REQUIRES(mutex_);
  void commit_batch() REQUIRES(mutex_);
  void write_checkpoint() REQUIRES(mutex_);
  void require_healthy() const REQUIRES(mutex_);
  void trim_cache() REQUIRES(mutex_);

  const Layout layout_;
  const VolumeOptions options_;
  const size_t cache_blocks_;
  mutable Freezer device_;
  venti::Store* const venti_;
  base::Log& log_;
  const Loader loader_;
  Journal journal_;  // Belongs to the thread that set `flushing_`.

  base::Mutex freeze_mutex_;  // Only another frozen copy waits for it.
  mutable base::Mutex mutex_;
  base::Condition changed_;
  BlockCache cache_ GUARDED_BY(mutex_);
  WriteBuffer buffer_ GUARDED_BY(mutex_);
  bool flushing_ GUARDED_BY(mutex_) = false;
  uint64_t batches_taken_ GUARDED_BY(mutex_) = 0;
  uint64_t batches_committed_ GUARDED_BY(mutex_) = 0;
  uint64_t misses_ GUARDED_BY(mutex_) = 0;
  std::chrono::nanoseconds locked_time_ GUARDED_BY(mutex_){};
  std::atomic<uint64_t> change_count_ = 0;
  unsigned halts_ GUARDED_BY(mutex_) = 0;
  std::multiset<std::thread::id> exempt_ GUARDED_BY(mutex_);

  // A flush that the host had no room for is taken up again before anything else.
  bool host_is_full_ GUARDED_BY(mutex_) = false;
  std::optional<CommitBatch> uncommitted_ GUARDED_BY(mutex_);
  bool checkpoint_unfinished_ GUARDED_BY(mutex_) = false;

  std::optional<base::Error> failure_ GUARDED_BY(mutex_);
  std::function<void(bool)> listener_ GUARDED_BY(mutex_);
};

}  // namespace fossil
