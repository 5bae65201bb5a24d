#pragma once

#include <memory>
#include <vector>

namespace base {

// Drops a reference from a destructor. A chain of objects that each do this for the next is
// destroyed in a loop, where plain destructors would recurse as deep as it is long.
inline void release_without_recursion(std::shared_ptr<const void> reference) {
  thread_local std::vector<std::shared_ptr<const void>>* waiting = nullptr;
  if (waiting != nullptr) {
    waiting->push_back(std::move(reference));
    return;
  }
  std::vector<std::shared_ptr<const void>> queue;
  waiting = &queue;
  reference.reset();
  while (!queue.empty()) {
    reference = std::move(queue.back());
    queue.pop_back();
    reference.reset();
  }
  waiting = nullptr;
}

}  // namespace base
