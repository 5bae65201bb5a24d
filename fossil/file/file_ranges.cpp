#include "fossil/file/file_ranges.h"

#include <algorithm>
#include <vector>

#include "fossil/file/tally.h"
#include "fossil/space/state.h"
#include "fossil/tree/leaf_run.h"
#include "fossil/users/posix_rules.h"
#include "venti/damage_marker.h"

namespace fossil {
namespace {

constexpr uint64_t kMostBytesCopied = 512 * base::kKiB;
constexpr uint64_t kRunsPerStep = 64;

uint64_t end_of(ByteRange range) {
  if (range.length > venti::kMaxStreamSize || range.offset > venti::kMaxStreamSize - range.length) {
    base::fail(base::ErrorKind::too_large, "file too big");
  }
  return range.offset + range.length;
}

bool has_room_for(Space& space, const Entry& content, ByteRange range) {
  const Stream::Range leaves{range.offset / content.data_size,
                             base::divide_up(end_of(range), content.data_size)};
  const uint64_t present = count_data_leaves(space, content, leaves, Fetching::no).value_or(0);
  const Layout& layout = space.transaction().layout();
  const uint64_t used = read_counter(space.transaction(), Counter::used_blocks);
  return leaves.end - leaves.first - present + used + reserved_blocks(layout) <=
         layout.block_count();
}

// The first leaf of the run, which starts at `first`, that is of the kind wanted; or its end. What
// cannot be read is no hole.
uint64_t find_in_run(const LeafRun& run, uint64_t first, bool wants_data) {
  if (run.leaves.empty()) {
    return run.damage.has_value() == wants_data ? first : run.end;
  }
  const auto found = std::ranges::find_if(run.leaves, [&](const Pointer& leaf) {
    return (leaf.score != venti::kZeroScore) == wants_data;
  });
  return first + (found - run.leaves.begin());
}

bool is_shareable(const Pointer& leaf) {
  return !leaf.address() && leaf.score != venti::kZeroScore &&
         leaf.score != venti::damage_marker_score();
}

// One step of a copy: a hole, leaves in Venti, or else bytes.
struct Piece {
  uint64_t length = 0;
  std::vector<venti::Score> shared{};
  base::Bytes bytes{};
};

Piece piece_of_bytes(const Stream& from, uint64_t offset, uint64_t length) {
  const uint64_t leaf_size = from.entry().data_size;
  const uint64_t first = offset / leaf_size;
  const uint64_t end = base::divide_up(offset + length, leaf_size);
  from.load_leaves(first, end - first, 0);
  base::Bytes leaves;
  for (uint64_t leaf = first; leaf < end; ++leaf) {
    base::Writer(leaves).bytes(from.read_leaf(leaf));
  }
  return {length, {}, base::to_bytes(base::ByteView(leaves).subspan(offset % leaf_size, length))};
}

// As much as is of one kind. `may_share` says that the leaves of both streams line up.
Piece next_piece(Space& space, const Stream& from, ByteRange range, bool may_share) {
  const uint64_t leaf_size = from.entry().data_size;
  const uint64_t first = range.offset / leaf_size;
  const LeafRun run = run_from(space, from.entry(), first, UINT32_MAX);
  const auto length_until = [&](uint64_t leaf) {
    return std::min(range.length, leaf * leaf_size - range.offset);
  };
  if (const uint64_t data = find_in_run(run, first, true); data > first) {
    return {length_until(data)};
  }
  Piece piece;
  for (const Pointer& leaf : run.leaves) {
    if (!may_share || range.offset % leaf_size != 0 || !is_shareable(leaf) ||
        piece.length + leaf_size > range.length) {
      break;
    }
    piece.shared.push_back(leaf.score);
    piece.length += leaf_size;
  }
  if (piece.length > 0) {
    return piece;
  }
  const auto is_other_kind = [&](const Pointer& leaf) {
    return leaf.score == venti::kZeroScore || (may_share && is_shareable(leaf));
  };
  const auto same = std::ranges::find_if(run.leaves, is_other_kind) - run.leaves.begin();
  const uint64_t length = length_until(first + std::max<uint64_t>(same, 1));
  return piece_of_bytes(from, range.offset, std::min(length, kMostBytesCopied));
}

// Returns what becomes of `tally`.
std::optional<uint64_t> put_piece(Space& space, Stream& to, uint64_t offset, const Piece& piece,
                                  std::optional<uint64_t> tally) {
  const uint64_t leaf_size = to.entry().data_size;
  const uint64_t end = end_of({offset, piece.length});
  const bool is_hole = piece.bytes.empty() && piece.shared.empty();
  tally = is_hole ? tally_without(space, to.entry(), tally, to.leaves_within(offset, piece.length))
                  : tally_with(space, to.entry(), tally,
                               {offset / leaf_size, base::divide_up(end, leaf_size)});
  if (!piece.bytes.empty()) {
    to.write(offset, piece.bytes);
    return tally;
  }
  to.punch(offset, piece.length);
  if (end > to.entry().size) {
    to.resize(end);
  }
  if (!is_hole) {
    to.share_leaves(offset / leaf_size, piece.shared);
  }
  return tally;
}

}  // namespace

void FileRanges::require_may_write(const User& user, const Handle& file,
                                   const FileStatus& status) const {
  file.node->require_not_directory();
  Files::require_writable(user, *file.node);
  file.renew_lease(files_.clock_.now_seconds());
  if (status.entry.has(venti::kModeAppend)) {
    refuse_non_owner();
  }
}

void FileRanges::allocate(base::Wait wait, const User& user, const Handle& file, ByteRange range,
                          Allocation allocation) {
  const uint64_t end = end_of(range);
  bool has_room = true;
  files_.run(wait, Claim::removal, [&](Space& space) {
    const FileStatus before = tree_.status(space, file.node);
    require_may_write(user, file, before);
    has_room =
        !allocation.reserves || has_room_for(space, file.node->content->open(space).entry(), range);
    if (!has_room) {
      return;
    }
    const uint64_t size = allocation.lengthens ? std::max(before.size, end) : before.size;
    std::optional<uint64_t> tally = before.tally;
    file.node->content->update(space, [&](Stream& stream) {
      if (allocation.clears) {
        tally = tally_without(space, stream.entry(), tally,
                              stream.leaves_within(range.offset, range.length));
        stream.punch(range.offset, range.length);
      }
      if (size > before.size) {
        stream.resize(size);
      }
    });
    files_.mark_written(space, user, file.node, before, size, tally);
  });
  // Not from within, where it would have snapshots dropped to make room for nothing.
  if (!has_room) {
    base::fail(base::ErrorKind::no_space, "file system is full");
  }
}

std::optional<uint64_t> FileRanges::seek(base::Wait wait, const Handle& file, uint64_t offset,
                                         bool wants_data) {
  std::optional<uint64_t> found;
  uint64_t position = offset;
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    file.node->require_not_directory();
    const Entry stream = file.node->content->open(space).entry();
    for (uint64_t runs = 0; position < stream.size; ++runs) {
      if (runs == kRunsPerStep) {
        Transaction::yield();
      }
      const uint64_t first = position / stream.data_size;
      const LeafRun run = run_from(space, stream, first, UINT32_MAX);
      const uint64_t leaf = find_in_run(run, first, wants_data);
      position = std::max(position, leaf * stream.data_size);
      if (leaf < run.end) {
        found = position;
        return;
      }
    }
    // There is a hole at the end of every file.
    found = !wants_data && offset < stream.size ? std::optional(stream.size) : std::nullopt;
  });
  return found;
}

uint64_t FileRanges::copy(base::Wait wait, const User& user, const Handle& from, ByteRange range,
                          const Handle& to, uint64_t offset) {
  uint64_t copied = 0;
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    from.node->require_not_directory();
    const FileStatus before = tree_.status(space, to.node);
    require_may_write(user, to, before);
    const Stream source = from.node->content->open(space);
    const Entry& shape = source.entry();
    copied = std::min(range.length, shape.size - std::min(shape.size, range.offset));
    if (copied == 0) {
      return;
    }
    // A copy that shared a missing block would seem to have succeeded.
    const bool may_share = shape.data_size == before.leaf_size &&
                           range.offset % shape.data_size == offset % shape.data_size &&
                           read_counter(space.transaction(), Counter::missing_from_venti) == 0;
    const Piece piece = next_piece(space, source, {range.offset, copied}, may_share);
    copied = piece.length;
    std::optional<uint64_t> tally;
    to.node->content->update(space, [&](Stream& stream) {
      tally = put_piece(space, stream, offset, piece, before.tally);
    });
    files_.mark_written(space, user, to.node, before, std::max(before.size, offset + copied),
                        tally);
  });
  return copied;
}

}  // namespace fossil
