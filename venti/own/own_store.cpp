#include "venti/own/own_store.h"

#include "base/at_end.h"
#include "venti/check/check.h"

namespace venti {
namespace {

constexpr size_t kDistantReaders = 16;

StoreStatistics with_counts_of(StoreStatistics statistics, const StoreStatistics& earlier) {
  statistics.offered_bytes += earlier.offered_bytes;
  statistics.new_bytes += earlier.new_bytes;
  statistics.appended_bytes += earlier.appended_bytes;
  statistics.damaged_reads += earlier.damaged_reads;
  return statistics;
}

}  // namespace

OwnStore::OwnStore(std::unique_ptr<Backing> backing, OwnStoreOptions options)
    : backing_(std::move(backing)),
      options_(options),
      holds_([this] { return backing_->open_scratch(); }),
      readers_(kDistantReaders) {}

void OwnStore::open() {
  if (const Sharing sharing(gate_); store_) {
    return;
  }
  const std::lock_guard alone(gate_);
  if (!store_) {
    store_ = backing_->open();
  }
}

OwnStore::Sharing OwnStore::enter() {
  while (true) {
    if (Sharing sharing(gate_); store_) {
      return sharing;
    }
    try {
      open();
    } catch (const base::Error& error) {
      // Nobody may take this for news of a block.
      throw base::Error(base::ErrorKind::unavailable, error.what());
    }
  }
}

// With the gate closed.
void OwnStore::close() {
  if (store_) {
    const StoreStatistics last = store_->statistics();
    store_.reset();
    const std::lock_guard lock(mutex_);
    of_closed_stores_ = with_counts_of(last, of_closed_stores_);
  }
}

void OwnStore::read_blocks(std::span<BlockRead> blocks) {
  const auto read = [&] {
    const Sharing sharing = enter();
    read_entered(blocks);
  };
  try {
    read();
    if (look_again(blocks)) {
      read();
    }
  } catch (const base::Error& error) {
    for (BlockRead& block : blocks) {
      block = {block.type, block.score, {}, error};
    }
  }
}

void OwnStore::read_entered(std::span<BlockRead> blocks) {
  if (blocks.size() < 2 || !backing_->is_distant()) {
    store_->read_blocks(blocks);
    return;
  }
  if (store_->try_read_blocks(blocks)) {
    return;
  }
  const size_t share = base::divide_up(blocks.size(), kDistantReaders);
  readers_.run_each(base::divide_up(blocks.size(), share), [&](size_t part) {
    const std::span<BlockRead> rest = blocks.subspan(part * share);
    store_->read_blocks(rest.first(std::min(share, rest.size())));
  });
}

// The writer of a store that is shared may have added the blocks since, or moved them.
bool OwnStore::look_again(std::span<const BlockRead> blocks) {
  const auto is_missing = [](const BlockRead& block) {
    return block.error && block.error->kind() != base::ErrorKind::unavailable;
  };
  if (!options_.read_only || !backing_->is_distant() || std::ranges::none_of(blocks, is_missing)) {
    return false;
  }
  const std::lock_guard turn(turn_);
  if (backing_->has_changed()) {
    const std::lock_guard alone(gate_);
    close();
  }
  // Even if it has not, another reader may just have opened it again.
  return true;
}

bool OwnStore::try_read_blocks(std::span<BlockRead> blocks) {
  const Sharing sharing(gate_, std::try_to_lock);
  return sharing && store_ && store_->try_read_blocks(blocks);
}

void OwnStore::write_blocks(std::span<const BlockWrite> blocks) {
  const Sharing sharing = enter();
  // After a clash the others are stored too.
  const base::AtEnd end([&] { holds_.note_writes(blocks); });
  store_->write_blocks(blocks);
}

void OwnStore::sync() {
  const Sharing sharing = enter();
  store_->sync();
  backing_->confirm();
}

StoreStatistics OwnStore::statistics() const {
  const Sharing sharing(gate_, std::try_to_lock);
  const std::lock_guard lock(mutex_);
  if (sharing && store_) {
    last_statistics_ = with_counts_of(store_->statistics(), of_closed_stores_);
  }
  last_statistics_.reachable = backing_->is_reachable();
  return last_statistics_;
}

std::shared_ptr<Hold> OwnStore::hold() {
  return options_.has_holds ? holds_.make() : nullptr;
}

RootList OwnStore::roots() {
  const Sharing sharing = enter();
  return store_->roots();
}

StoreReport OwnStore::verify(const CheckProgress& progress) {
  const std::lock_guard turn(turn_);
  open();
  return verify_store(*store_, progress);
}

Survey OwnStore::survey() {
  const std::lock_guard turn(turn_);
  open();
  return venti::survey(store_->view().data);
}

}  // namespace venti
