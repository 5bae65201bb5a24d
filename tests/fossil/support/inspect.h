#pragma once

#include "tests/fossil/support/rig.h"

namespace tests {

// Runs `body` as one transaction, for tests that look or meddle below the files.
inline void in_space(Rig& rig, const std::function<void(fossil::Space&)>& body) {
  rig.system().volume().run_unsynced([&](fossil::Transaction& transaction) {
    fossil::Space space(transaction);
    body(space);
  });
}

inline fossil::Pointer leaf_of(Rig& rig, const std::string& path, uint64_t index) {
  const fossil::NodePointer node = rig.find(path).handle.node;
  std::vector<fossil::Pointer> leaves;
  in_space(rig,
           [&](fossil::Space& space) { leaves = node->content->open(space).leaves(index, 1); });
  return leaves[0];
}

// Where on the disk a local leaf is.
inline uint64_t offset_of_leaf(Rig& rig, const std::string& path, uint64_t index) {
  const fossil::Layout& layout = rig.system().volume().layout();
  return layout.offset_of(layout.data_page(*leaf_of(rig, path, index).address()));
}

// Counts one kind of call on a device for as long as it lives.
class CallCounter {
 public:
  CallCounter(MemoryDevice& device, DeviceCall kind) : device_(device) {
    device.before_each([this, kind](DeviceCall call) { count_ += call == kind ? 1 : 0; });
  }

  ~CallCounter() { device_.before_each(nullptr); }

  int count() const { return count_; }

 private:
  MemoryDevice& device_;
  std::atomic<int> count_ = 0;
};

}  // namespace tests
