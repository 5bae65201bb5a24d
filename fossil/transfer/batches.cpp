#include "fossil/transfer/batches.h"

#include <utility>

namespace fossil {
namespace {

// Each may keep a directory open.
constexpr size_t kMostStepsWaiting = 24;

}  // namespace

bool BatchSize::try_add(uint64_t size) {
  const uint64_t bytes = bytes_ + size + ninep::kBytesForEachWholeFile;
  if (count_ == ninep::kMostFilesAtOnce || bytes > base::kMiB) {
    return false;
  }
  ++count_;
  bytes_ = bytes;
  return true;
}

void BatchQueue::add(std::function<void()> copy, std::function<void()> settle) {
  steps_.push_back({workers_.submit(std::move(copy)), std::move(settle)});
  settle_down_to(kMostStepsWaiting);
}

void BatchQueue::then(std::function<void()> step) {
  steps_.push_back({{}, std::move(step)});
  settle_down_to(kMostStepsWaiting);
}

void BatchQueue::settle_down_to(size_t count) {
  while (steps_.size() > count) {
    const Step step = std::move(steps_.front());
    steps_.pop_front();
    if (step.copied.valid()) {
      step.copied.wait();
    }
    step.settle();
  }
}

}  // namespace fossil
