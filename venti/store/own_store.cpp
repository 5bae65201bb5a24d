#include "venti/store/own_store.h"

#include "base/at_end.h"
#include "venti/store/check/check.h"

namespace venti {
namespace {

constexpr size_t kDistantReaders = 16;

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

OwnStore::OwnStore(std::unique_ptr<Backend> backend, OwnStoreOptions options)
    : backend_(std::move(backend)),
      options_(options),
      keep_lists_([this] { return backend_->open_scratch(); }),
      readers_(kDistantReaders) {}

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
    if (follows_a_writer() && std::ranges::any_of(blocks, is_missing)) {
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

// Returns whether the writer had added blocks since, or moved them. Reads go on
// meanwhile.
bool OwnStore::catch_up_with_writer() {
  if (!backend_->has_changed()) {
    return false;
  }
  std::unique_ptr<StoreEngine> newer = backend_->open();
  const base::ExclusiveLock alone(gate_);
  close();
  engine_ = std::move(newer);
  return true;
}

bool OwnStore::try_read_blocks(std::span<BlockRead> blocks) {
  if (!gate_.try_lock_shared()) {
    return false;
  }
  const base::SharedLock sharing(gate_, std::adopt_lock);
  return engine_ && engine_->try_read_blocks(blocks);
}

void OwnStore::write_blocks(std::span<const BlockWrite> blocks) {
  enter();
  const base::SharedLock sharing(gate_, std::adopt_lock);
  // After a clash the others are stored too.
  const base::AtEnd end([&] { keep_lists_.note_writes(blocks); });
  engine_->write_blocks(blocks);
}

void OwnStore::sync() {
  enter();
  const base::SharedLock sharing(gate_, std::adopt_lock);
  engine_->sync();
  backend_->confirm();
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
  last_statistics_.reachable = backend_->is_reachable();
  return last_statistics_;
}

std::shared_ptr<KeepList> OwnStore::open_keep_list() {
  return options_.has_keep_lists ? keep_lists_.make() : nullptr;
}

RootList OwnStore::roots() {
  enter();
  const base::SharedLock sharing(gate_, std::adopt_lock);
  return engine_->roots();
}

StoreReport OwnStore::verify(const CheckProgress& progress) {
  const base::Lock lock(maintenance_mutex_);
  StoreReport report = verify_store(open_engine(), progress);
  // What a reclaim has replaced meanwhile is no damage.
  if (!report.is_sound() && follows_a_writer() && catch_up_with_writer()) {
    report = verify_store(open_engine(), progress);
  }
  return report;
}

RepairResult OwnStore::repair(const CheckProgress& progress) {
  RepairResult result{verify(progress)};
  if (!result.report.is_sound()) {
    const base::Lock lock(maintenance_mutex_);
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
