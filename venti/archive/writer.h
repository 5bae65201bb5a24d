#pragma once

#include <array>
#include <span>
#include <vector>

#include "venti/archive/block_writer.h"
#include "venti/archive/reader.h"

// Writing hash trees, directories and roots, in the form that both Fossil and vac read.
namespace venti {

// Builds the pointer blocks of one hash tree, holding one block a level.
class TreeBuilder {
 public:
  // `shape` is an entry for an empty stream.
  TreeBuilder(BlockWriter& writer, const Entry& shape) : writer_(writer), entry_(shape) {}

  // By rising `leaf`. Leaves that are left out are holes.
  void add(uint64_t leaf, const Score& score) { add_at(0, leaf, score); }

  Entry finish(uint64_t size);

 private:
  struct Level {
    uint64_t parent = 0;  // Which block of the level above these scores will be.
    base::Bytes scores;
  };

  void add_at(unsigned level, uint64_t index, const Score& score);
  void close(unsigned level);

  BlockWriter& writer_;
  Entry entry_;
  std::array<Level, kMaxDepth + 1> levels_;
};

// Throws `too_large` unless a tree of this shape can hold `size` bytes.
void require_room(const Entry& shape, uint64_t size);

Entry write_entries(BlockWriter& writer, std::span<const Entry> entries, uint32_t block_size);

// The directory `info` with these children, whose slots it assigns. Their names must differ.
ArchivedFile write_directory(BlockWriter& writer, DirEntry info, std::vector<ArchivedFile> children,
                             uint32_t block_size);

// Writes the root above the directory `top`, and flushes. `root.score` is filled in here.
Score write_root(BlockWriter& writer, ArchivedFile top, Root root);

}  // namespace venti
