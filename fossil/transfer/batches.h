#pragma once

#include <deque>
#include <functional>
#include <future>

#include "base/worker_pool.h"
#include "ninep/codec/extended_messages.h"

namespace fossil {

// Counts small files of one directory that are to be copied in one message.
class BatchSize {
 public:
  static constexpr uint64_t kLargestFile = 512 * base::kKiB;

  // Returns false if that one does not fit.
  bool try_add(uint64_t size);

 private:
  size_t count_ = 0;
  uint64_t bytes_ = 0;
};

// Copies a few batches at once, and deals with their outcomes in order, on the caller's thread.
class BatchQueue {
 public:
  // `copy` may fail without a word. `settle` then has to copy in the usual way what it has not,
  // which also says what is wrong.
  void add(std::function<void()> copy, std::function<void()> settle);

  // For a step that must come after all the batches so far.
  void then(std::function<void()> step);

  void finish() { settle_down_to(0); }

 private:
  struct Step {
    std::future<void> copied;
    std::function<void()> settle;
  };

  void settle_down_to(size_t count);

  std::deque<Step> steps_;
  base::WorkerPool workers_{4};
};

}  // namespace fossil
