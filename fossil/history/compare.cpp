#include "fossil/history/compare.h"

namespace fossil {
namespace {

// A pointer, and the block itself if it is on the disk.
struct Comparand {
  Pointer pointer;
  Block block{};

  venti::Score archived_score() const {
    return block.empty() ? pointer.score
                         : venti::Score::of(venti::zero_truncate(pointer.type, block.view()));
  }
};

// Blocks of both streams that stand above the same leaves.
struct Candidate {
  uint64_t first_leaf;
  std::array<Comparand, 2> sides;
};

// Blocks go by their place and not by address, since the archiver may free them at any time.
struct Subtree {
  unsigned level;
  uint64_t first_leaf;
};

void attach_local_blocks(Space& space, std::vector<Candidate>& candidates) {
  std::erase_if(candidates, [](const Candidate& candidate) {
    return candidate.sides[0].pointer.score == candidate.sides[1].pointer.score;
  });
  const auto for_each_local = [&](const std::function<void(Comparand&)>& use) {
    for (Candidate& candidate : candidates) {
      for (Comparand& side : candidate.sides) {
        if (side.pointer.address()) {
          use(side);
        }
      }
    }
  };
  for_each_local([&](Comparand& side) { space.want(side.pointer, true); });
  space.transaction().load_wanted();
  for_each_local([&](Comparand& side) { side.block = space.share(side.pointer); });
}

// `parent` may be one level above the shallower stream's top, and then has one child.
std::vector<Candidate> unequal_children(Space& space, const Stream& left, const Stream& right,
                                        Subtree parent, uint64_t end) {
  std::vector<Candidate> candidates;
  if (parent.level > std::min(left.entry().depth, right.entry().depth) + 1) {
    base::fail(base::ErrorKind::not_found, "the file was cut short meanwhile");
  }
  const unsigned level = parent.level - 1;
  const uint64_t span = left.entry().leaves_under(level);
  end = std::min(end, parent.first_leaf + left.entry().leaves_under(parent.level));
  for (uint64_t leaf = parent.first_leaf; leaf < end; leaf += span) {
    candidates.push_back(
        {leaf, {{{left.pointer_at(level, leaf)}, {right.pointer_at(level, leaf)}}}});
  }
  attach_local_blocks(space, candidates);
  return candidates;
}

bool have_same_bytes(Files& files, const Handle& left, const Handle& right, uint64_t size) {
  base::Bytes left_bytes(base::kMiB);
  base::Bytes right_bytes(base::kMiB);
  for (uint64_t offset = 0; offset < size && left_bytes == right_bytes; offset += base::kMiB) {
    files.read(base::Wait::yes, left, offset, left_bytes);
    files.read(base::Wait::yes, right, offset, right_bytes);
  }
  return left_bytes == right_bytes;
}

}  // namespace

std::optional<std::vector<uint64_t>> differing_leaves(Volume& volume, const Source& left,
                                                      const Source& right, size_t most) {
  Entry one;
  Entry other;
  with_space(volume, [&](Space& space) {
    one = left.open(space).entry();
    other = right.open(space).entry();
  });
  const unsigned depth = std::min(one.depth, other.depth);
  if (one.data_size != other.data_size || (depth > 0 && one.pointer_size != other.pointer_size)) {
    return std::nullopt;
  }
  const uint64_t common = std::min(one.block_count(), other.block_count());
  std::vector<uint64_t> leaves;
  for (std::vector<Subtree> stack{{depth + 1, 0}}; !stack.empty() && leaves.size() < most;) {
    const Subtree subtree = stack.back();
    stack.pop_back();
    if (subtree.level == 0) {
      leaves.push_back(subtree.first_leaf);
      continue;
    }
    std::vector<Candidate> candidates;
    with_space(volume, [&](Space& space) {
      candidates = unequal_children(space, left.open(space), right.open(space), subtree, common);
    });
    std::ranges::reverse(candidates);
    for (const Candidate& child : candidates) {
      if (child.sides[0].archived_score() != child.sides[1].archived_score()) {
        stack.push_back({subtree.level - 1, child.first_leaf});
      }
    }
  }
  const uint64_t longest = std::max(one.block_count(), other.block_count());
  for (uint64_t leaf = common; leaf < longest && leaves.size() < most; ++leaf) {
    leaves.push_back(leaf);
  }
  return leaves;
}

bool have_same_contents(FileSystem& file_system, const NodePointer& left,
                        const NodePointer& right) {
  Entry one;
  Entry other;
  with_space(file_system.volume(), [&](Space& space) {
    one = left->content->open(space).entry();
    other = right->content->open(space).entry();
  });
  if (one.size != other.size || (one.top().type == other.top().type && one.score == other.score)) {
    return one.size == other.size;
  }
  const auto leaves = differing_leaves(file_system.volume(), *left->content, *right->content, 1);
  return leaves ? leaves->empty() : have_same_bytes(file_system.files(), {left}, {right}, one.size);
}

}  // namespace fossil
