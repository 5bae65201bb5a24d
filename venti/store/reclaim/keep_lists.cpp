#include "venti/store/reclaim/keep_lists.h"

namespace venti {

std::shared_ptr<KeepList> KeepLists::make() {
  auto keep_list = std::make_shared<KeepList>(open_scratch_);
  const base::Lock lock(mutex_);
  living_.remove_if([](const std::weak_ptr<KeepList>& each) { return each.expired(); });
  living_.push_back(keep_list);
  if (!of_reclaim_.empty()) {
    of_reclaim_.push_back(keep_list);
  }
  return keep_list;
}

void KeepLists::note_writes(std::span<const BlockWrite> blocks) {
  base::Lock lock(mutex_);
  if (of_reclaim_.empty()) {
    return;
  }
  const std::shared_ptr<KeepList> writes = of_reclaim_.front();
  lock.unlock();
  for (const BlockWrite& block : blocks) {
    writes->add({block.type, block.score});
  }
}

void KeepLists::begin_reclaim() {
  const base::Lock lock(mutex_);
  of_reclaim_ = {std::make_shared<KeepList>(open_scratch_)};
  for (const std::weak_ptr<KeepList>& each : living_) {
    if (std::shared_ptr<KeepList> keep_list = each.lock()) {
      of_reclaim_.push_back(std::move(keep_list));
    }
  }
}

void KeepLists::end_reclaim() {
  const base::Lock lock(mutex_);
  of_reclaim_.clear();
}

std::vector<std::shared_ptr<KeepList>> KeepLists::of_reclaim() const {
  const base::Lock lock(mutex_);
  return of_reclaim_;
}

}  // namespace venti
