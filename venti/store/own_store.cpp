#include "venti/store/own_store.h"

#include "base/at_end.h"
#include "venti/store/check/check.h"

namespace venti {
namespace {

constexpr size_t kDistantReaders = 16;
constexpr int kMostTriesForRoots = 8;

// A start, which syncs once or twice, and a short command are left in peace for so long.
constexpr std::chrono::seconds kTidyDelay{10};
constexpr uint64_t kSyncsOfAStart = 3;

bool is_missing(const BlockRead& block) {
  return block.error && block.error->kind() != base::ErrorKind::unavailable;
}

StoreStatistics with_counts_of(StoreStatistics statistics, const StoreStatistics& earlier) {
  statistics.offered_bytes += earlier.offered_bytes;
  statistics.new_bytes += earlier.new_bytes;
  statistics.appended_bytes += earlier.appended_bytes;
  statistics.damaged_reads += earlier.damaged_reads;
  return statistics;
}

}  // namespace

OwnStore::OwnStore(std::unique_ptr<Backend> backend, base::Log& log, OwnStoreOptions options)
    : backend_(std::move(backend)),
      log_(log),
      options_(options),
      keep_lists_([this] { return backend_->open_scratch(); }),
      readers_(kDistantReaders) {
  if (options_.has_thread && backend_->is_distant() && !options_.read_only) {
    tidier_.emplace([this] { tidy_in_background(); });
    tidier_->run_within(kTidyDelay);
  }
}

OwnStore::~OwnStore() {
  if (tidier_) {
    tidier_->stop();
  }
  try {
    if (engine_) {
      backend_->tidy(*engine_, true);
    }
  } catch (const std::exception& error) {
    log_.info(error.what());
  }
}

bool OwnStore::tidy() {
  const base::Lock lock(maintenance_mutex_);
  StoreEngine* engine = nullptr;
  if (const base::SharedLock sharing(gate_); engine_) {
    engine = engine_.get();
  }
  return engine != nullptr && backend_->tidy(*engine, false);
}

// After a failure it waits for the next sync.
void OwnStore::tidy_in_background() {
  try {
    if (tidy()) {
      tidier_->run_within({});
    }
  } catch (const std::exception& error) {
    log_.info(fmt::format("small segments are merged later: {}", error.what()));
  }
}

void OwnStore::open() {
  if (const base::SharedLock sharing(gate_); engine_) {
    return;
  }
  open_unless_failed_since(failures_to_open_);
}

void OwnStore::open_unless_failed_since(uint64_t failures_before) {
  const base::ExclusiveLock alone(gate_);
  // Those who have waited through one attempt do not each make another.
  if (!engine_ && failures_to_open_ > failures_before) {
    throw base::Error(*failure_to_open_);
  }
  try {
    engine_ = engine_ ? std::move(engine_) : backend_->open();
  } catch (const base::Error& error) {
    failure_to_open_ = error;
    ++failures_to_open_;
    throw;
  }
}

void OwnStore::enter() {
  while (true) {
    const uint64_t failures_before = failures_to_open_;
    gate_.lock_shared();
    if (engine_) {
      return;
    }
    gate_.unlock_shared();
    try {
      open_unless_failed_since(failures_before);
    } catch (const base::Error& error) {
      // Nobody may take this for news of a block.
      throw base::Error(base::ErrorKind::unavailable, error.what());
    }
  }
}

std::optional<Backend::Writing> OwnStore::try_begin_writing() {
  return backend_->begin_writing(write_count_ != synced_write_count_);
}

Backend::Writing OwnStore::enter_to_write() {
  enter();
  gate_.unlock_shared();
  Backend::Writing writing;
  try {
    if (std::optional<Backend::Writing> begun = try_begin_writing()) {
      writing = std::move(*begun);
    } else {
      const base::Lock lock(maintenance_mutex_);
      writing = become_writer();
    }
  } catch (const base::Error& error) {
    throw base::Error(base::ErrorKind::unavailable, error.what());
  }
  enter();
  return writing;
}

Backend::Writing OwnStore::become_writer() {
  open();
  std::optional<Backend::Writing> writing = try_begin_writing();
  while (!writing) {
    backend_->become_writer();
    reopen();
    writing = try_begin_writing();
  }
  return std::move(*writing);
}

// The old one goes first, since they share their files.
void OwnStore::reopen() {
  const base::ExclusiveLock alone(gate_);
  close();
  engine_ = backend_->open();
}

void OwnStore::close() {
  if (engine_) {
    const StoreStatistics last = engine_->statistics();
    engine_.reset();
    const base::Lock lock(mutex_);
    of_closed_stores_ = with_counts_of(last, of_closed_stores_);
  }
}

void OwnStore::read_blocks(std::span<BlockRead> blocks) {
  const auto read = [&] {
    enter();
    const base::SharedLock sharing(gate_, std::adopt_lock);
    read_from(*engine_, blocks);
  };
  try {
    read();
    if (backend_->is_following() && std::ranges::any_of(blocks, is_missing)) {
      base::Lock lock(maintenance_mutex_);
      catch_up_with_writer();
      lock.unlock();
      // Whatever that found, another reader may just have caught up.
      read();
    }
  } catch (const base::Error& error) {
    for (BlockRead& block : blocks) {
      block = {
          block.type, block.score, {}, base::Error(base::ErrorKind::unavailable, error.what())};
    }
  }
}

StoreEngine& OwnStore::open_engine() {
  open();
  const base::SharedLock sharing(gate_);
  return *engine_;
}

void OwnStore::read_from(StoreEngine& engine, std::span<BlockRead> blocks) {
  if (blocks.size() < 2 || !backend_->is_distant()) {
    engine.read_blocks(blocks);
    return;
  }
  if (engine.try_read_blocks(blocks)) {
    return;
  }
  const size_t share = base::divide_up(blocks.size(), kDistantReaders);
  readers_.run_each(base::divide_up(blocks.size(), share), [&](size_t part) {
    const std::span<BlockRead> rest = blocks.subspan(part * share);
    engine.read_blocks(rest.first(std::min(share, rest.size())));
  });
}

// Returns whether the writer had added blocks since, or moved them.
bool OwnStore::catch_up_with_writer() {
  const bool has_changed = backend_->is_following() && backend_->has_changed();
  if (has_changed) {
    reopen();
  }
  return has_changed;
}

bool OwnStore::try_read_blocks(std::span<BlockRead> blocks) {
  if (!gate_.try_lock_shared()) {
    return false;
  }
  const base::SharedLock sharing(gate_, std::adopt_lock);
  return engine_ && engine_->try_read_blocks(blocks);
}

void OwnStore::write_blocks(std::span<const BlockWrite> blocks) {
  const Backend::Writing writing = enter_to_write();
  const base::SharedLock sharing(gate_, std::adopt_lock);
  // After a clash the others are stored too.
  const base::AtEnd end([&] {
    ++write_count_;
    keep_lists_.note_writes(blocks);
  });
  engine_->write_blocks(blocks);
}

void OwnStore::sync() {
  const uint64_t covered = write_count_;
  enter();
  const base::SharedLock sharing(gate_, std::adopt_lock);
  const std::optional<Backend::Writing> writing = try_begin_writing();
  // Then nothing is unsynced.
  if (!writing) {
    return;
  }
  engine_->sync();
  backend_->confirm();
  if (const base::Lock lock(mutex_); covered > synced_write_count_) {
    synced_write_count_ = covered;
  }
  if (tidier_) {
    tidier_->run_within(++sync_count_ > kSyncsOfAStart ? std::chrono::seconds(0) : kTidyDelay);
  }
}

StoreStatistics OwnStore::statistics() const {
  if (gate_.try_lock_shared()) {
    const base::SharedLock sharing(gate_, std::adopt_lock);
    const base::Lock lock(mutex_);
    if (engine_) {
      last_statistics_ = with_counts_of(engine_->statistics(), of_closed_stores_);
    }
  }
  const base::Lock lock(mutex_);
  last_statistics_.trouble = backend_->trouble();
  last_statistics_.reachable = last_statistics_.trouble.empty();
  return last_statistics_;
}

std::shared_ptr<KeepList> OwnStore::open_keep_list() {
  return options_.has_keep_lists ? keep_lists_.make() : nullptr;
}

// A root that the writer has moved meanwhile is not damaged, and may be the latest.
RootList OwnStore::roots() {
  enter();
  gate_.unlock_shared();
  if (!backend_->is_following()) {
    return roots_as_known();
  }
  for (int tries = 0; tries < kMostTriesForRoots; ++tries) {
    // Under the lock, or another reader might catch up in between.
    const base::Lock lock(maintenance_mutex_);
    RootList list = roots_as_known();
    if (list.unreadable.empty() || !catch_up_with_writer()) {
      return list;
    }
    log_.info("the store has changed meanwhile, so its roots are read again");
  }
  base::fail(base::ErrorKind::unavailable,
             "not all roots can be read while the store keeps changing");
}

RootList OwnStore::roots_as_known() {
  enter();
  const base::SharedLock sharing(gate_, std::adopt_lock);
  return engine_->roots();
}

StoreReport OwnStore::verify(const CheckProgress& progress) {
  const base::Lock lock(maintenance_mutex_);
  StoreReport report = verify_store(open_engine(), progress);
  // What a reclaim has replaced meanwhile is no damage.
  if (!report.is_sound() && backend_->is_following() && catch_up_with_writer()) {
    report = verify_store(open_engine(), progress);
  }
  for (const DamagedRange& range : report.ranges) {
    open_engine().note_damage(range.offset, range.size);
  }
  return report;
}

RepairResult OwnStore::repair(const CheckProgress& progress) {
  RepairResult result{verify(progress)};
  if (!result.report.is_sound()) {
    const base::Lock lock(maintenance_mutex_);
    const Backend::Writing writing = become_writer();
    const base::ExclusiveLock alone(gate_);
    const base::AtEnd end([this]() REQUIRES(gate_) { close(); });
    backend_->repair(result.report);
    result.changed_files = true;
  }
  return result;
}

Survey OwnStore::survey() {
  const base::Lock lock(maintenance_mutex_);
  return venti::survey(open_engine().view().data);
}

}  // namespace venti
