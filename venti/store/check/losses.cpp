#include "venti/store/check/losses.h"

#include <algorithm>

#include "venti/copy/references.h"
#include "venti/store/engine/record_reader.h"

namespace venti::check {
namespace {

void review_block(const engine::BlockKey& key, base::ByteView bytes, engine::LostBlocks& lost) {
  lost.erase(engine::short_key(key));
  const BlockType type = from_wire_type(key.wire_type).value_or(BlockType::data);
  std::vector<Reference> references;
  try {
    references = references_in(type, bytes);
  } catch (const base::Error&) {
    // Any client can store any bytes under a root's type.
    return;
  }
  for (const Reference& reference : references) {
    // The store does not know whether a pointer block stands above data or above entries.
    const BlockType twin =
        is_pointer(type) ? tree_type(false, depth_of(reference.type)) : reference.type;
    for (const BlockType child : {reference.type, twin}) {
      const engine::BlockKey named{reference.score, wire_type(child)};
      if (const auto found = lost.find(engine::short_key(named)); found != lost.end()) {
        found->second = {named};
      }
    }
  }
}

std::shared_ptr<const engine::Record> try_read_record(base::Device& data, uint64_t offset) {
  try {
    return engine::RecordReader(data).read(offset, data.size());
  } catch (const base::Error&) {
    return nullptr;
  }
}

}  // namespace

void review_losses(base::Device& data, EntryCursor entries, engine::LostBlocks& lost) {
  const auto may_help = [&lost](const engine::IndexEntry& entry) {
    return entry.wire_type != wire_type(BlockType::data) || lost.contains(engine::short_key(entry));
  };
  while (!lost.empty() && entries.peek() != nullptr) {
    const uint64_t offset = entries.peek()->offset;
    if (std::ranges::none_of(entries.take_before(offset + 1), may_help)) {
      continue;
    }
    const std::shared_ptr<const engine::Record> record = try_read_record(data, offset);
    for (size_t number = 0; record && number < record->header().blocks.size(); ++number) {
      if (record->block_is_sound(number)) {
        review_block(record->header().blocks[number].key, record->block(number), lost);
      }
    }
  }
}

}  // namespace venti::check
