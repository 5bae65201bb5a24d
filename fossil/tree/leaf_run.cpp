#include "fossil/tree/leaf_run.h"

namespace fossil {

LeafRun run_from(Space& space, const Entry& stream, uint64_t first, uint64_t most) {
  LeafRun run{stream.block_count(), stream.top()};
  if (stream.depth == 0 && stream.score != venti::kZeroScore) {
    run.leaves = {run.above};
  }
  for (unsigned level = stream.depth; level > 0 && run.above.score != venti::kZeroScore; --level) {
    base::ByteView block;
    run.damage = base::catch_damage([&] { block = space.read(run.above); });
    if (run.damage) {
      break;
    }
    const uint64_t span = stream.leaves_under(level - 1);
    const uint64_t slot = first / span % stream.pointers_per_block();
    if (level > 1) {
      run.above = run.above.child(block, slot);
      run.end = std::min(run.end, (first / span + 1) * span);
      continue;
    }
    run.end = std::min(run.end, first + std::min(most, stream.pointers_per_block() - slot));
    for (uint64_t leaf = first; leaf < run.end; ++leaf) {
      run.leaves.push_back(run.above.child(block, slot + leaf - first));
    }
  }
  return run;
}

}  // namespace fossil
