#include "venti/archive/writer.h"

#include <algorithm>

#include "venti/vac/meta_block.h"

namespace venti {
namespace {

// Fossil's allowance: an index slot for every hundred bytes. That index takes 4% of a block, so
// these records leave about the fifth free that Fossil does.
constexpr size_t kBytesPerRecord = 100;
constexpr size_t kRecordsPercent = 75;

// How many of `records` go in the next block: at least one.
size_t records_for_block(std::span<const base::ByteView> records, uint32_t block_size) {
  const size_t limit = std::min(records.size(), block_size / kBytesPerRecord);
  size_t count = 1;
  for (size_t used = records[0].size(); count < limit; ++count) {
    used += records[count].size();
    if (used > block_size * kRecordsPercent / 100) {
      break;
    }
  }
  return count;
}

Entry write_records(BlockWriter& writer, std::span<const base::Bytes> records,
                    uint32_t block_size) {
  const std::vector<base::ByteView> views(records.begin(), records.end());
  // A record taken from another archive can be too long for this one's blocks.
  const auto longest = std::ranges::max_element(views, {}, &base::ByteView::size);
  if (longest != views.end() && !pack_meta_block({&*longest, 1}, block_size)) {
    block_size = kMaxBlockSize;
  }
  TreeBuilder tree(writer, Entry::empty(false, block_size));
  uint64_t leaf = 0;
  for (std::span<const base::ByteView> rest = views; !rest.empty(); ++leaf) {
    const size_t count = records_for_block(rest, block_size);
    const std::optional<base::Bytes> block = pack_meta_block(rest.first(count), block_size);
    if (!block) {
      base::fail(base::ErrorKind::too_large, "a file's metadata does not fit in a block");
    }
    tree.add(leaf, writer.put(BlockType::data, *block));
    rest = rest.subspan(count);
  }
  return tree.finish(leaf * block_size);
}

// Appends the file's entries, and returns the record that names them.
base::Bytes assign_slots(ArchivedFile file, std::vector<Entry>& entries) {
  const auto append = [&entries](Entry entry) {
    entry.generation = 0;
    entries.push_back(entry);
    return Slot{static_cast<uint32_t>(entries.size() - 1), 0};
  };
  file.info.content = append(file.content);
  file.info.metadata = file.info.is_directory() ? append(file.metadata) : Slot{};
  if (file.info.more_attributes) {
    file.info.more_attributes = append(file.attributes);
  }
  return file.info.encode();
}

}  // namespace

Entry TreeBuilder::finish(uint64_t size) {
  require_room(entry_, size);
  entry_.size = size;
  entry_.depth = entry_.depth_for(size);
  for (unsigned level = 0; level < entry_.depth; ++level) {
    close(level);
  }
  const base::Bytes& top = levels_[entry_.depth].scores;
  entry_.score = top.empty() ? kZeroScore : Score::from_bytes(top);
  return entry_;
}

void TreeBuilder::add_at(unsigned level, uint64_t index, const Score& score) {
  if (score == kZeroScore) {
    return;
  }
  Level& open = levels_.at(level);
  const uint64_t parent = index / entry_.pointers_per_block();
  if (parent != open.parent) {
    close(level);
    open.parent = parent;
  }
  base::Writer scores(open.scores);
  while (open.scores.size() < index % entry_.pointers_per_block() * kScoreSize) {
    scores.bytes(kZeroScore.bytes);
  }
  scores.bytes(score.bytes);
}

void TreeBuilder::close(unsigned level) {
  Level& open = levels_[level];
  if (!open.scores.empty()) {
    const Score score = writer_.put(tree_type(entry_.directory, level + 1), open.scores);
    open.scores.clear();
    add_at(level + 1, open.parent, score);
  }
}

void require_room(const Entry& shape, uint64_t size) {
  if (size > kMaxStreamSize || shape.depth_for(size) > kMaxDepth) {
    base::fail(base::ErrorKind::too_large, "too large for blocks of {} bytes", shape.data_size);
  }
}

Entry write_entries(BlockWriter& writer, std::span<const Entry> entries, uint32_t block_size) {
  const Entry shape = Entry::empty(true, block_size);
  const uint64_t size = shape.size_for_slots(entries.size());
  TreeBuilder tree(writer, shape);
  for (uint64_t leaf = 0; !entries.empty(); ++leaf) {
    base::Bytes block;
    const size_t count = std::min<size_t>(entries.size(), shape.slots_per_block());
    for (const Entry& entry : entries.first(count)) {
      entry.encode(base::Writer(block).zeros(kEntrySize));
    }
    tree.add(leaf, writer.put(BlockType::directory, block));
    entries = entries.subspan(count);
  }
  return tree.finish(size);
}

ArchivedFile write_directory(BlockWriter& writer, DirEntry info, std::vector<ArchivedFile> children,
                             uint32_t block_size) {
  std::vector<ArchivedFile*> by_name;
  by_name.reserve(children.size());
  for (ArchivedFile& child : children) {
    by_name.push_back(&child);
  }
  std::ranges::sort(by_name, {},
                    [](const ArchivedFile* file) { return std::string_view(file->info.name); });
  std::vector<Entry> entries;
  std::vector<base::Bytes> records;
  records.reserve(children.size());
  for (ArchivedFile* child : by_name) {
    records.push_back(assign_slots(std::move(*child), entries));
  }
  return {std::move(info), write_entries(writer, entries, block_size),
          write_records(writer, records, block_size)};
}

Score write_root(BlockWriter& writer, ArchivedFile top, Root root) {
  std::vector<Entry> entries;
  const base::Bytes record = assign_slots(std::move(top), entries);
  entries.push_back(write_records(writer, {&record, 1}, root.block_size));
  root.score = write_entries(writer, entries, root.block_size).score;
  const Score score = writer.put(BlockType::root, root.encode());
  writer.flush();
  return score;
}

}  // namespace venti
