#include "venti/reclaim/holds.h"

namespace venti {

std::shared_ptr<Hold> Holds::make() {
  auto hold = std::make_shared<Hold>(open_scratch_);
  const std::lock_guard lock(mutex_);
  living_.remove_if([](const std::weak_ptr<Hold>& each) { return each.expired(); });
  living_.push_back(hold);
  if (!of_reclaim_.empty()) {
    of_reclaim_.push_back(hold);
  }
  return hold;
}

void Holds::note_writes(std::span<const BlockWrite> blocks) {
  std::unique_lock lock(mutex_);
  if (of_reclaim_.empty()) {
    return;
  }
  const std::shared_ptr<Hold> writes = of_reclaim_.front();
  lock.unlock();
  for (const BlockWrite& block : blocks) {
    writes->add({block.type, block.score});
  }
}

void Holds::begin_reclaim() {
  const std::lock_guard lock(mutex_);
  of_reclaim_ = {std::make_shared<Hold>(open_scratch_)};
  for (const std::weak_ptr<Hold>& each : living_) {
    if (std::shared_ptr<Hold> hold = each.lock()) {
      of_reclaim_.push_back(std::move(hold));
    }
  }
}

void Holds::end_reclaim() {
  const std::lock_guard lock(mutex_);
  of_reclaim_.clear();
}

std::vector<std::shared_ptr<Hold>> Holds::of_reclaim() const {
  const std::lock_guard lock(mutex_);
  return of_reclaim_;
}

}  // namespace venti
