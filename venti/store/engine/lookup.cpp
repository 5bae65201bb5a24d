#include "venti/store/engine/lookup.h"

#include <algorithm>
#include <optional>
#include <string>

#include "venti/store/index/slot.h"

namespace venti::engine {
namespace {

// Nothing, if a sound block with the same fingerprint is why the index led here.
std::optional<base::Bytes> read_from(const Record& record, const BlockKey& key) {
  const std::vector<BlockHeader>& blocks = record.header().blocks;
  bool listed = false;
  bool unsound = false;
  for (size_t number = 0; number < blocks.size(); ++number) {
    if (fingerprint(blocks[number].key) != fingerprint(key)) {
      continue;
    }
    const Score actual = Score::of(record.block(number));
    if (actual == key.score) {
      return base::to_bytes(record.block(number));
    }
    listed = true;
    unsound = unsound || actual != blocks[number].key.score;
  }
  if (unsound) {
    base::fail(base::ErrorKind::damaged, "its bytes do not match the score");
  }
  if (!listed) {
    base::fail(base::ErrorKind::damaged, "its header does not list the block");
  }
  return std::nullopt;
}

bool has_bytes_of(const Record& record, const BlockWrite& block) {
  const BlockKey key{block.score, wire_type(block.type)};
  const std::vector<BlockHeader>& blocks = record.header().blocks;
  for (size_t number = 0; number < blocks.size(); ++number) {
    if (blocks[number].key != key) {
      continue;
    }
    if (base::text_of(record.block(number)) == base::text_of(block.bytes)) {
      return true;
    }
    if (record.block_is_sound(number)) {
      throw Clash({block.score});
    }
  }
  return false;
}

std::shared_ptr<const Record> if_readable(const RecordSource& source, uint64_t offset) {
  try {
    return source(offset);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    return nullptr;
  }
}

}  // namespace

base::Bytes read_block(const Score& score, BlockType type, std::span<const uint64_t> offsets,
                       const RecordSource& source) {
  std::string damage;
  for (const uint64_t offset : offsets) {
    try {
      if (std::optional<base::Bytes> bytes = read_from(*source(offset), {score, wire_type(type)})) {
        return std::move(*bytes);
      }
    } catch (const base::Error& error) {
      base::rethrow_if_outage(error);
      damage = fmt::format("record at byte {}: {}", offset, error.what());
    }
  }
  const auto number = static_cast<unsigned>(type);
  if (!damage.empty()) {
    base::fail(base::ErrorKind::damaged, "block {}/{} is damaged: {}", score.hex(), number, damage);
  }
  base::fail(base::ErrorKind::not_found, "no block with score {}/{} exists", score.hex(), number);
}

bool holds_block(const BlockWrite& block, std::span<const uint64_t> offsets,
                 const RecordSource& source) {
  return std::ranges::any_of(offsets, [&](uint64_t offset) {
    const std::shared_ptr<const Record> record = if_readable(source, offset);
    return record && has_bytes_of(*record, block);
  });
}

}  // namespace venti::engine
