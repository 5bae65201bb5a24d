#include <algorithm>

#include "venti/store/engine/store_engine.h"

// What a store makes of the blocks that a repair could not save.
namespace venti {

// For a block that the index does not have.
void StoreEngine::refuse_if_lost(const Score& score, BlockType type) {
  const auto found = lost_.blocks.find(engine::short_key(engine::BlockKey{score, wire_type(type)}));
  const bool is_lost = found != lost_.blocks.end() &&
                       (!found->second.score_is_whole || found->second.key.score == score);
  if (is_lost) {
    base::fail(base::ErrorKind::damaged,
               "block {}/{} is damaged: a repair could not save it; write it again", score.hex(),
               static_cast<unsigned>(type));
  }
  if (score == kLossProbeScore && has_lost_blocks()) {
    base::fail(base::ErrorKind::damaged, "block losses: this store still lacks some that it had");
  }
}

bool StoreEngine::has_lost_blocks() {
  return lost_.has_unnamed || !std::ranges::all_of(lost_.blocks, [&](const auto& lost) {
           return is_healed(lost.second);
         });
}

bool StoreEngine::is_healed(const engine::LostBlock& lost) {
  const BlockType type = from_wire_type(lost.key.wire_type).value();
  const Whereabouts found = locate(lost.key.score, type);
  const auto has_sound_copy = [&](uint64_t offset) {
    const std::shared_ptr<const engine::Record> record = reader_.read(offset, data_size());
    const std::vector<engine::BlockHeader>& blocks = record->header().blocks;
    for (size_t number = 0; number < blocks.size(); ++number) {
      if (engine::short_key(blocks[number].key) == engine::short_key(lost.key)) {
        return record->block_is_sound(number);
      }
    }
    return false;
  };
  try {
    return found.staged ||
           std::ranges::any_of(all_offsets(lost.key.score, type, found), has_sound_copy);
  } catch (const base::Error&) {
    return false;
  }
}

}  // namespace venti
