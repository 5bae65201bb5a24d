// Running transactions. volume_flushing.cpp takes what they change to the disk.

#include "fossil/cache/volume.h"

#include <algorithm>
#include <thread>

#include "base/at_end.h"

namespace fossil {
namespace {

constexpr size_t kBookkeepingPerBlock = 256;
// Part of the bound is left for blocks on their way in or out, which are in no cache.
constexpr uint64_t kMostBytesInTransit = 16 * base::kMiB;
constexpr size_t kLeastCacheBlocks = 16;

// Flushing starts this early so that the disk works while more is being written.
constexpr uint64_t kEarlyFlushBytes = 8 * base::kMiB;

// More than this waiting for the disk would not make it faster, but would make a sync slow.
constexpr uint64_t kMostUncommittedBytes = 32 * base::kMiB;

size_t blocks_within(uint64_t bytes, uint32_t block_size) {
  const uint64_t cached_bytes = bytes - std::min(bytes / 16, kMostBytesInTransit);
  return std::max(kLeastCacheBlocks, cached_bytes / (block_size + kBookkeepingPerBlock));
}

}  // namespace

// Keeps what one operation has loaded in the cache, so that each attempt gets further than the last
// however small the cache is.
class Volume::LoadedBlocks {
 public:
  explicit LoadedBlocks(BlockCache& cache) : cache_(cache) {}
  ~LoadedBlocks() { release(); }

  void add(const Load& load) {
    cache_.ref(load.key);
    blocks_.push_back({load.key, load.streamed});
  }

  void release() {
    for (const Loaded& block : blocks_) {
      cache_.unref(block.key);
      if (block.streamed) {
        cache_.forget(block.key);
      }
    }
    blocks_.clear();
  }

 private:
  struct Loaded {
    BlockKey key;
    bool streamed;
  };

  BlockCache& cache_;
  std::vector<Loaded> blocks_;
};

Volume::Volume(base::Device& device, const Anchor& anchor, venti::Store* venti, base::Log& log,
               const VolumeOptions& options)
    : layout_(anchor.layout),
      options_(options),
      cache_blocks_(blocks_within(options.cache_bytes, layout_.block_size())),
      device_(device, layout_),
      venti_(venti),
      log_(log),
      loader_(device, layout_, venti),
      journal_(device_, anchor, options.durability != Durability::relaxed),
      buffer_(cache_, layout_, anchor.version) {
  recover();
}

void Volume::run(base::Wait wait, const Body& body) {
  if (run_attempts(wait, !is_strict() || wait == base::Wait::yes, body) && is_strict()) {
    sync();
  }
}

void Volume::run_unsynced(const Body& body) {
  run_attempts(base::Wait::yes, true, body);
}

// Returns whether anything changed.
bool Volume::run_attempts(base::Wait wait, bool may_write, const Body& body) {
  const base::Lock lock(mutex_);
  LoadedBlocks loaded(cache_);
  DamagedBlocks damaged;
  while (true) {
    std::vector<Load> loads;
    RetryTransaction::Cause cause{};
    {
      const auto start = std::chrono::steady_clock::now();
      const base::AtEnd count_time([&] {
        mutex_.assert_held();
        locked_time_ += std::chrono::steady_clock::now() - start;
      });
      Transaction transaction(layout_, cache_, buffer_, damaged, may_write && accepts_writes());
      try {
        body(transaction);
        if (options_.forces_retry && options_.forces_retry()) {
          continue;
        }
        finish(transaction);
        loaded.release();
        trim_cache();
        return transaction.changed_count() > 0;
      } catch (const RetryTransaction& retry) {
        cause = retry.cause;
        loads = transaction.take_loads();
      }
    }
    if (cause == RetryTransaction::Cause::missing_blocks) {
      load(loads, loaded, damaged, wait);
    } else if (cause == RetryTransaction::Cause::cannot_write) {
      wait_to_write(wait);
    } else if (wait == base::Wait::no) {
      throw base::WouldWait();
    } else {
      loaded.release();
      trim_cache();
      const base::Unlocked unlocked(mutex_);
      std::this_thread::yield();
    }
  }
}

void Volume::finish(Transaction& transaction) {
  if (transaction.changed_count() == 0) {
    transaction.commit();
    return;
  }
  transaction.seal();
  const CommitBatch& batch = buffer_.open_batch();
  const size_t fresh = transaction.fresh_count();
  const size_t overwrites = transaction.changed_count() - fresh;
  const uint64_t record_size = JournalRecord::size_bound(
      batch.fresh.size() + fresh, batch.overwrites.size() + overwrites, layout_.block_size());
  if (record_size > layout_.journal_size()) {
    if (batch.empty()) {
      base::fail(base::ErrorKind::too_large, "the change is too large for the disk's journal");
    }
    throw RetryTransaction{RetryTransaction::Cause::cannot_write};
  }
  const size_t before = batch.block_count();
  transaction.commit();
  ++change_count_;
  const size_t early = std::min(cache_blocks_ / 8, kEarlyFlushBytes / layout_.block_size());
  const bool urgent = before < early && batch.block_count() >= early;
  if (listener_ && (before == 0 || urgent)) {
    listener_(urgent);
  }
}

void Volume::load(std::vector<Load>& loads, LoadedBlocks& loaded, DamagedBlocks& damaged,
                  base::Wait wait) {
  for (const Load& load : loads) {
    loaded.add(load);
  }
  {
    const base::Unlocked unlocked(mutex_);
    loader_.load(loads, wait);
  }
  const Load* lacking = nullptr;
  for (const Load& load : loads) {
    if (cache_.find(load.key) != nullptr) {
      continue;
    }
    if (!load.block.empty()) {
      cache_.put(load.key, load.block);
      ++misses_;
    } else if (load.error && load.error->kind() == base::ErrorKind::damaged) {
      damaged.emplace(load.key, *load.error);
    } else if (load.needed && lacking == nullptr) {
      lacking = &load;
    }
  }
  if (lacking != nullptr && lacking->error) {
    throw base::Error(*lacking->error);
  }
  if (lacking != nullptr) {
    throw base::WouldWait();
  }
}

bool Volume::is_halted() const {
  return halts_ > 0 && !exempt_.contains(std::this_thread::get_id());
}

bool Volume::accepts_writes() const {
  return !options_.read_only && !failure_ && !host_is_full_ && !is_halted() &&
         buffer_.dirty_count() < cache_blocks_ / 2 &&
         buffer_.open_batch().fresh.size() * layout_.block_size() < kMostUncommittedBytes &&
         buffer_.open_batch().freed.size() < kMostQuarantined;
}

void Volume::wait_to_write(base::Wait wait) {
  if (options_.read_only) {
    base::fail(base::ErrorKind::read_only, "read-only file system");
  }
  require_healthy();
  if (wait == base::Wait::no) {
    throw base::WouldWait();
  }
  if (is_halted() || flushing_) {
    changed_.wait(mutex_);
  } else {
    flush(false);
  }
}

bool Volume::is_ready_for_writes() const {
  const base::Lock lock(mutex_);
  return accepts_writes();
}

bool Volume::has_unsynced_changes() const {
  const base::Lock lock(mutex_);
  return !buffer_.open_batch().empty();
}

VolumeStatistics Volume::statistics() const {
  const base::Lock lock(mutex_);
  const char* trouble = host_is_full_ ? "the host has no room for the disk to grow" : "";
  return {cache_.size(), buffer_.dirty_count(), cache_.hits(),
          misses_,       locked_time_,          failure_ ? failure_->what() : trouble};
}

void Volume::drop_clean_blocks() {
  const base::Lock lock(mutex_);
  cache_.trim(0);
  cache_.advance_generation();
}

base::Bytes Volume::read_unverified(Page page) const {
  return base::read_what_can_be(device_, layout_.offset_of(page), layout_.block_size());
}

size_t Volume::dirty_blocks() const {
  const base::Lock lock(mutex_);
  return buffer_.dirty_count();
}

Volume::Halt::Halt(Volume& volume) : volume_(volume) {
  const base::Lock lock(volume_.mutex_);
  ++volume_.halts_;
}

Volume::Halt::~Halt() {
  const base::Lock lock(volume_.mutex_);
  --volume_.halts_;
  volume_.changed_.notify_all();
}

Volume::Exemption::Exemption(Volume& volume) : volume_(volume) {
  const base::Lock lock(volume_.mutex_);
  volume_.exempt_.insert(std::this_thread::get_id());
}

Volume::Exemption::~Exemption() {
  const base::Lock lock(volume_.mutex_);
  volume_.exempt_.erase(volume_.exempt_.find(std::this_thread::get_id()));
}

void Volume::on_changes(std::function<void(bool)> listener) {
  const base::Lock lock(mutex_);
  listener_ = std::move(listener);
}

void Volume::require_healthy() const {
  if (failure_) {
    throw base::Error(*failure_);
  }
}

void Volume::trim_cache() {
  const size_t dirty = std::min(buffer_.dirty_count(), cache_blocks_ / 2);
  cache_.trim(cache_blocks_ - dirty);
}

}  // namespace fossil
