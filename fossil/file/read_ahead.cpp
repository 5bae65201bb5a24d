#include "fossil/file/read_ahead.h"

namespace fossil {
namespace {

constexpr uint64_t kLeavesOfEachFile = 16;

bool must_be_fetched(Space& space, const Pointer& pointer) {
  return !pointer.address() && pointer.score != venti::kZeroScore &&
         !space.transaction().is_cached({pointer.score, pointer.type});
}

// The next blocks on the way to a stream's first leaves.
std::vector<Pointer> missing_at_start(Space& space, const Entry& stream) {
  Pointer pointer = stream.top();
  std::vector<Pointer> missing;
  while (venti::is_pointer(pointer.type) && !pointer.address() &&
         !must_be_fetched(space, pointer)) {
    const base::ByteView block = space.read(pointer);
    const size_t count = venti::depth_of(pointer.type) == 1 ? kLeavesOfEachFile : 1;
    for (size_t slot = 1; slot < count; ++slot) {
      missing.push_back(pointer.child(block, slot));
    }
    pointer = pointer.child(block, 0);
  }
  missing.push_back(pointer);
  std::erase_if(missing, [&](const Pointer& each) { return !must_be_fetched(space, each); });
  return missing;
}

}  // namespace

void read_ahead_across_files(Space& space, const Node& file, const Entry& content, uint64_t most) {
  if (file.removed || file.is_stub || missing_at_start(space, content).empty()) {
    return;
  }
  const Stream entries = file.parent->content->open(space);
  const uint64_t per_block = entries.entry().slots_per_block();
  const uint64_t end = (file.slot.index / per_block + 1) * per_block;
  uint64_t count = 0;
  for (uint64_t slot = file.slot.index + 1; slot < end && count < most; ++slot) {
    if (const Entry next_file = entries.entry_at(slot); next_file.active) {
      for (const Pointer& pointer : missing_at_start(space, next_file)) {
        space.want(pointer, false);
        ++count;
      }
    }
  }
}

}  // namespace fossil
