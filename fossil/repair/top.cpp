#include "fossil/repair/top.h"

#include <algorithm>
#include <array>

#include "fossil/filesystem/format.h"
#include "fossil/repair/orphans.h"
#include "fossil/repair/pointers.h"

namespace fossil {
namespace {

bool names_the_trees(Volume& volume, const Entry& stream) {
  const std::vector<venti::DirEntry> names = first_names_in(volume, stream);
  return std::ranges::count(names, kActiveName, &venti::DirEntry::name) == 1 &&
         std::ranges::count(names, kArchiveName, &venti::DirEntry::name) == 1;
}

// The first two entries of a block of entries, if they are the root directory's.
std::optional<std::array<Entry, 2>> root_streams_in(Volume& volume, const Pointer& pointer) {
  const Block block = pointer.address() && pointer.type == venti::BlockType::directory
                          ? read_without_label(volume, pointer)
                          : Block();
  if (block.empty() || !names_the_trees(volume, Entry::decode(block.view(), 1)) ||
      !base::all_zero(block.view().subspan(3 * venti::kEntrySize))) {
    return std::nullopt;
  }
  return std::array{Entry::decode(block.view(), 0), Entry::decode(block.view(), 1)};
}

struct RootStreams {
  std::array<Entry, 2> streams;
  std::optional<Pointer> holder{};
};

RootStreams find_root_streams(Volume& volume, const Entry& old_top) {
  const std::vector<Stray> strays = find_orphans(volume).trees;
  std::vector<Stray> holders{{old_top}};
  holders.insert(holders.end(), strays.begin(), strays.end());
  for (const Stray& holder : holders) {
    if (const auto streams =
            holder.entry.active ? root_streams_in(volume, holder.entry.top()) : std::nullopt) {
      return {*streams, holder.entry.top()};
    }
  }
  std::vector<Stray> names;
  std::ranges::copy_if(strays, std::back_inserter(names),
                       [&](const Stray& stray) { return names_the_trees(volume, stray.entry); });
  for (const Stray& stray : strays) {
    if (const std::optional<size_t> match =
            stray.entry.directory ? metadata_for(volume, stray, names) : std::nullopt) {
      return {{stray.entry, names[*match].entry}};
    }
  }
  const uint32_t block_size = volume.layout().block_size();
  return {{Entry::empty(true, block_size), Entry::empty(false, block_size)}};
}

}  // namespace

bool mend_top(FileSystem& file_system, RepairReport& report) {
  Volume& volume = file_system.volume();
  FileTree& tree = file_system.tree();
  Entry old_top;
  bool opens = true;
  with_space(volume, [&](Space& space) {
    old_top = space.top_entry();
    tree.forget_indexes();
    try {
      tree.status(space, tree.root(space));
      tree.root(space)->metadata->open(space);
    } catch (const base::Error&) {
      opens = false;
    }
  });
  if (opens) {
    return false;
  }
  const RootStreams found = find_root_streams(volume, old_top);
  const auto body = [&](Space& space) {
    const Entry top =
        make_top(space, found.streams[0], found.streams[1], file_system.clock().now_seconds());
    top.encode(space.transaction().modify(volume.layout().data_page(space.super().active)), 0);
    if (found.holder) {
      space.close(*found.holder, space.epoch(), Label::kCopied);
    }
    tree.forget_indexes();
  };
  with_space(volume, body, Claim::rescue);
  report.mended("rebuilt the top of the tree");
  return true;
}

}  // namespace fossil
