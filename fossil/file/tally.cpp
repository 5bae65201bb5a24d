#include "fossil/file/tally.h"

#include <algorithm>
#include <vector>

namespace fossil {
namespace {

// They stand above 13 GiB, at the usual block size.
constexpr size_t kMostPointerBlocksCounted = 4096;

// A block, and the first leaf under it.
struct CountedBlock {
  Pointer pointer;
  uint64_t base;
};

// Returns false if one of them may not be fetched.
bool load_all(Space& space, const std::vector<CountedBlock>& blocks, Fetching fetching) {
  for (const CountedBlock& block : blocks) {
    const Pointer& pointer = block.pointer;
    if (fetching == Fetching::no && !pointer.address() &&
        !space.transaction().is_cached({pointer.score, pointer.type})) {
      return false;
    }
    space.want(pointer, true);
  }
  space.transaction().load_wanted();
  return true;
}

// Calls `visit` with each child of `parent` that is no hole and stands above some of `leaves`.
void for_each_child(Space& space, const Entry& stream, const CountedBlock& parent,
                    Stream::Range leaves, const auto& visit) {
  const base::ByteView block = space.read(parent.pointer);
  const uint64_t span = stream.leaves_under(venti::depth_of(parent.pointer.type) - 1);
  const uint64_t end = std::min<uint64_t>(base::divide_up(leaves.end - parent.base, span),
                                          stream.pointers_per_block());
  for (uint64_t slot = (std::max(leaves.first, parent.base) - parent.base) / span; slot < end;
       ++slot) {
    if (const Pointer child = parent.pointer.child(block, slot); child.score != venti::kZeroScore) {
      visit(CountedBlock{child, parent.base + slot * span});
    }
  }
}

// Level by level, so that each is loaded in one go.
std::optional<uint64_t> count_under_top(Space& space, const Entry& stream, Stream::Range leaves,
                                        Fetching fetching) {
  std::vector<CountedBlock> level{{stream.top(), 0}};
  uint64_t count = 0;
  for (unsigned depth = stream.depth; depth > 0; --depth) {
    if (level.size() > kMostPointerBlocksCounted || !load_all(space, level, fetching)) {
      return std::nullopt;
    }
    count = 0;
    std::vector<CountedBlock> below;
    for (const CountedBlock& block : level) {
      for_each_child(space, stream, block, leaves, [&](const CountedBlock& child) {
        ++count;
        if (depth > 1) {
          below.push_back(child);
        }
      });
    }
    level = std::move(below);
  }
  return count;
}

std::optional<uint64_t> tally_outside(Space& space, const Entry& stream,
                                      std::optional<uint64_t> tally, Stream::Range leaves,
                                      Fetching fetching) {
  const uint64_t all = stream.block_count();
  const uint64_t end = std::min(leaves.end, all);
  const uint64_t remaining = all - (end - std::min(leaves.first, end));
  if (remaining == 0 || (tally && *tally >= all)) {
    return remaining;
  }
  const std::optional<uint64_t> going =
      tally ? count_data_leaves(space, stream, leaves, fetching) : std::nullopt;
  return going && *going <= *tally ? std::optional(*tally - *going) : std::nullopt;
}

}  // namespace

std::optional<uint64_t> recorded_tally(const venti::DirEntry& file, const Entry& content) {
  if (content.score == venti::kZeroScore) {
    return 0;
  }
  if (!content.directory && content.size <= content.data_size) {
    return std::min<uint64_t>(content.size, 1);
  }
  const std::optional<venti::PosixExtras::Tally>& tally = file.posix.tally;
  if (!tally || tally->modification_count != file.modification_count) {
    return std::nullopt;
  }
  return tally->count;
}

void record_tally(venti::DirEntry& file, std::optional<uint64_t> tally) {
  file.posix.tally.reset();
  if (tally) {
    file.posix.tally = {file.modification_count, *tally};
  }
}

std::optional<uint64_t> count_data_leaves(Space& space, const Entry& stream, Stream::Range leaves,
                                          Fetching fetching) {
  leaves.end = std::min(leaves.end, stream.block_count());
  if (leaves.first >= leaves.end || stream.score == venti::kZeroScore) {
    return 0;
  }
  std::optional<uint64_t> count = 1;
  if (stream.depth > 0 &&
      base::catch_damage([&] { count = count_under_top(space, stream, leaves, fetching); })) {
    return std::nullopt;
  }
  return count;
}

uint64_t count_directories(const Stream& entries) {
  const Entry& shape = entries.entry();
  entries.load_leaves(0, shape.block_count(), 0);
  uint64_t count = 0;
  for (uint64_t leaf = 0; leaf < shape.block_count(); ++leaf) {
    const base::ByteView block = entries.read_leaf(leaf);
    for (uint32_t slot = 0; slot < shape.slots_per_block(); ++slot) {
      const Entry entry = Entry::decode(block, slot);
      count += entry.active && entry.directory ? 1 : 0;
    }
  }
  return count;
}

std::optional<uint64_t> tally_without(Space& space, const Entry& stream,
                                      std::optional<uint64_t> tally, Stream::Range leaves) {
  return tally_outside(space, stream, tally, leaves, Fetching::no);
}

// The write needs those pointer blocks anyway.
std::optional<uint64_t> tally_with(Space& space, const Entry& stream, std::optional<uint64_t> tally,
                                   Stream::Range leaves) {
  const std::optional<uint64_t> others = tally_outside(space, stream, tally, leaves, Fetching::yes);
  return others ? std::optional(*others + leaves.end - leaves.first) : std::nullopt;
}

}  // namespace fossil
