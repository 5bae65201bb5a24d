#include "fossil/file/directory_index.h"

#include <algorithm>

#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

constexpr uint64_t kLeavesPerStep = 64;
constexpr size_t kSmallRecordSize = 80;

}  // namespace

void DirectoryIndex::Scan::advance(const Stream& stream,
                                   const std::function<void(uint32_t)>& visit) {
  const uint64_t leaf_count = stream.entry().block_count();
  const uint64_t end = std::min(next_leaf + kLeavesPerStep, leaf_count);
  if (next_leaf < end) {
    stream.load_leaves(next_leaf, end - next_leaf, 0);
  }
  for (; next_leaf < end; ++next_leaf) {
    visit(static_cast<uint32_t>(next_leaf));
  }
  if (next_leaf < leaf_count) {
    Transaction::yield();
  }
  done = true;
}

void DirectoryIndex::scan_names(const Stream& metadata) {
  names_scan_.advance(metadata, [&](uint32_t leaf) {
    const venti::MetaBlock block(metadata.read_leaf(leaf));
    for (size_t position = 0; position < block.count(); ++position) {
      names.insert(block.name(position), leaf);
    }
    if (block.accepts(kSmallRecordSize)) {
      roomy_blocks.insert(leaf);
    }
  });
}

void DirectoryIndex::scan_slots(const Stream& entries) {
  slots_scan_.advance(entries, [&](uint32_t leaf) {
    const base::ByteView block = entries.read_leaf(leaf);
    const uint32_t first = leaf * entries.entry().slots_per_block();
    for (uint32_t slot = 0; slot < entries.entry().slots_per_block(); ++slot) {
      if (first + slot < entries.entry().slot_count() && is_reusable(Entry::decode(block, slot))) {
        free_slots.push_back(first + slot);
      }
    }
  });
}

size_t DirectoryIndex::memory_bytes() const {
  constexpr size_t kSetNodeBytes = 48;
  return names.memory_bytes() + roomy_blocks.size() * kSetNodeBytes +
         free_slots.capacity() * sizeof(uint32_t);
}

}  // namespace fossil
