#include <algorithm>

#include "venti/local/local_store.h"

// What a store makes of the blocks that a repair could not save.
namespace venti {

// For a block that the index does not have.
void LocalStore::refuse_if_lost(const Score& score, BlockType type) {
  const auto found = lost_.blocks.find(local::short_key(local::BlockKey{score, wire_type(type)}));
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

bool LocalStore::has_lost_blocks() {
  return lost_.has_unnamed || !std::ranges::all_of(lost_.blocks, [&](const auto& lost) {
           return is_healed(lost.second);
         });
}

bool LocalStore::is_healed(const local::LostBlock& lost) {
  const Whereabouts found = locate(lost.key.score, from_wire_type(lost.key.wire_type).value());
  const auto has_sound_copy = [&](uint64_t offset) {
    const std::shared_ptr<const local::Record> record = reader_.read(offset, data_size());
    const std::vector<local::BlockHeader>& blocks = record->header().blocks;
    for (size_t number = 0; number < blocks.size(); ++number) {
      if (local::short_key(blocks[number].key) == local::short_key(lost.key)) {
        return record->block_is_sound(number);
      }
    }
    return false;
  };
  try {
    return found.staged || std::ranges::any_of(found.offsets, has_sound_copy);
  } catch (const base::Error&) {
    return false;
  }
}

}  // namespace venti
