#pragma once

#include <atomic>

#include "base/log.h"
#include "base/mutex.h"
#include "venti/store.h"

namespace fossil {

// A Venti whose damaged blocks are read from a second one, if it has been given one, and stored
// again. Blocks that it never had are not, so that an empty store cannot pass for the disk's own.
class HealingStore final : public venti::Store {
 public:
  HealingStore(venti::Store& store, base::Log& log) : store_(store), log_(log) {}

  // Null for none.
  void heal_from(std::shared_ptr<venti::Store> mirror);
  uint64_t healed_blocks() const { return healed_blocks_; }

  void read_blocks(std::span<venti::BlockRead> blocks) override;
  void write_blocks(std::span<const venti::BlockWrite> blocks) override {
    store_.write_blocks(blocks);
  }
  void sync() override;
  venti::StoreStatistics statistics() const override { return store_.statistics(); }
  std::shared_ptr<venti::KeepList> open_keep_list() override { return store_.open_keep_list(); }

 private:
  void store_again(std::span<const venti::BlockWrite> blocks);

  venti::Store& store_;
  base::Log& log_;
  std::atomic<uint64_t> healed_blocks_ = 0;

  // Held while healing, so that no sync returns between a clash and the noting of it.
  base::Mutex heal_mutex_;
  std::vector<venti::Score> clashes_ GUARDED_BY(heal_mutex_);

  base::Mutex mutex_;
  std::shared_ptr<venti::Store> mirror_ GUARDED_BY(mutex_);
};

}  // namespace fossil
