#include "venti/copy/references.h"

#include "venti/damage_marker.h"
#include "venti/vac/entry.h"
#include "venti/vac/root.h"

namespace venti {
namespace {

constexpr size_t kEntryScoreOffset = kEntrySize - kScoreSize;
constexpr size_t kRootScoreOffset = 258;
constexpr size_t kRootPreviousOffset = kRootSize - kScoreSize;

// Truncation cuts into the last score if that ends in a zero byte.
base::Bytes with_whole_fields(BlockType type, base::ByteView block) {
  size_t unit = is_pointer(type) ? kScoreSize : kEntrySize;
  if (type == BlockType::root) {
    unit = kRootSize;
  }
  base::Bytes whole = base::to_bytes(block);
  whole.resize(base::divide_up(whole.size(), unit) * unit);
  return whole;
}

}  // namespace

std::vector<Reference> references_in(BlockType type, base::ByteView block) {
  std::vector<Reference> references;
  if (type == BlockType::data || base::text_of(block) == base::text_of(damage_marker())) {
    return references;
  }
  const base::Bytes whole = with_whole_fields(type, block);
  const base::ByteView bytes = whole;
  if (type == BlockType::root) {
    const Root root = Root::decode(bytes);
    references.push_back({kRootPreviousOffset, root.previous, BlockType::root});
    references.push_back({kRootScoreOffset, root.score, BlockType::directory});
  } else if (type == BlockType::directory) {
    for (size_t offset = 0; offset < bytes.size(); offset += kEntrySize) {
      // The local flag is not heeded: vac leaves it set beside real scores.
      if (const Entry entry = Entry::decode(bytes.subspan(offset)); entry.active) {
        references.push_back({offset + kEntryScoreOffset, entry.score, entry.top_type()});
      }
    }
  } else {
    for (size_t offset = 0; offset < bytes.size(); offset += kScoreSize) {
      references.push_back({offset, Score::from_bytes(bytes.subspan(offset)), child_type(type)});
    }
  }
  std::erase_if(references, [](const Reference& reference) {
    return reference.score == kZeroScore || reference.score == Score{};
  });
  return references;
}

void replace_reference(BlockType type, base::Bytes& block, size_t offset, const Score& score) {
  block = with_whole_fields(type, block);
  base::copy_bytes(score.bytes, base::MutableByteView(block).subspan(offset));
  block.resize(zero_truncate(type, block).size());
}

}  // namespace venti
