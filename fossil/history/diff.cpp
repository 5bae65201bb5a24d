#include "fossil/history/diff.h"

#include <numeric>
#include <ranges>

#include "fossil/history/compare.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

constexpr size_t kBlocksListedAtOnce = 64;

using Leaves = std::vector<uint64_t>;

// A name in two directories, of which one may lack it.
struct Pair {
  std::array<NodePointer, 2> nodes{};
  std::array<venti::DirEntry, 2> entries{};
};

bool have_same_attributes(const venti::DirEntry& left, const venti::DirEntry& right) {
  const auto fields = [](const venti::DirEntry& entry) {
    return std::tie(entry.mode, entry.uid, entry.gid, entry.posix.special, entry.posix.device,
                    entry.posix.attributes);
  };
  return fields(left) == fields(right);
}

// Finds the names in two versions of a directory that may differ.
class DirectoryDiff {
 public:
  DirectoryDiff(FileSystem& file_system, std::array<NodePointer, 2> directories)
      : file_system_(file_system),
        volume_(file_system.volume()),
        directories_(std::move(directories)) {}

  std::map<std::string, Pair> run() {
    std::optional<Leaves> names;
    std::optional<Leaves> entries;
    if (directories_[0] && directories_[1]) {
      names = differing_leaves(volume_, *directories_[0]->metadata, *directories_[1]->metadata);
      entries = differing_leaves(volume_, *directories_[0]->content, *directories_[1]->content);
    }
    lists_all_ = !names || !entries;
    if (!lists_all_) {
      find_changed_slots(*entries);
    }
    for (const size_t side : {0, 1}) {
      if (directories_.at(side)) {
        read_names(side, lists_all_ ? all_blocks(side) : *names, false);
      }
    }
    // A change deep in a subdirectory leaves its DirEntry as it was.
    if (!unexplained_slots_.empty()) {
      Leaves equal;
      std::ranges::set_difference(all_blocks(1), *names, std::back_inserter(equal));
      read_names(1, equal, true);
    }
    std::erase_if(pairs_, [&](const auto& named) { return is_unchanged(named.second); });
    return std::move(pairs_);
  }

 private:
  Leaves all_blocks(size_t side) {
    Leaves blocks;
    with_space(volume_, [&](Space& space) {
      blocks.resize(directories_.at(side)->metadata->open(space).entry().block_count());
    });
    std::iota(blocks.begin(), blocks.end(), 0);
    return blocks;
  }

  void find_changed_slots(const Leaves& leaves) {
    for (const uint64_t leaf : leaves) {
      with_space(volume_, [&](Space& space) {
        const Stream before = directories_[0]->content->open(space);
        const Stream after = directories_[1]->content->open(space);
        const uint64_t count = after.entry().slots_per_block();
        for (uint64_t slot = leaf * count; slot < (leaf + 1) * count; ++slot) {
          if (const Entry entry = after.entry_at(slot);
              entry.active && entry != before.entry_at(slot)) {
            changed_slots_.insert(slot);
          }
        }
      });
    }
    unexplained_slots_ = changed_slots_;
  }

  static bool uses_any(const venti::DirEntry& file, const std::set<uint64_t>& slots) {
    return slots.contains(file.content.index) ||
           (file.is_directory() && slots.contains(file.metadata.index));
  }

  bool is_unchanged(const Pair& pair) const {
    return !lists_all_ && pair.nodes[0] && pair.nodes[1] && pair.entries[0] == pair.entries[1] &&
           !uses_any(pair.entries[1], changed_slots_);
  }

  // Blocks that `are_equal` hold the same names in both directories.
  void read_names(size_t side, std::span<const uint64_t> blocks, bool are_equal) {
    while (!blocks.empty() && !(are_equal && unexplained_slots_.empty())) {
      const std::span<const uint64_t> some =
          blocks.first(std::min(blocks.size(), kBlocksListedAtOnce));
      blocks = blocks.subspan(some.size());
      with_space(volume_, [&](Space& space) {
        const Stream metadata = directories_.at(side)->metadata->open(space);
        const std::span present(some.begin(),
                                std::ranges::lower_bound(some, metadata.entry().block_count()));
        for (const uint64_t block : present) {
          space.want(metadata.pointer_at(0, block), true);
        }
        space.transaction().load_wanted();
        for (const uint64_t block : present) {
          for (const base::ByteView record :
               venti::MetaBlock(metadata.read_leaf(block)).records()) {
            add(side, {venti::DirEntry::decode(record), static_cast<uint32_t>(block)}, are_equal);
          }
        }
      });
    }
  }

  void add(size_t side, const Directory::Found& found, bool is_in_both) {
    const venti::DirEntry& file = found.entry;
    if (is_in_both && !uses_any(file, changed_slots_)) {
      return;
    }
    Pair& pair = pairs_[file.name];
    for (size_t each = is_in_both ? 0 : side; each <= side; ++each) {
      pair.entries.at(each) = file;
      pair.nodes.at(each) = file_system_.tree().child_node(directories_.at(each), found);
    }
    if (side == 1) {
      unexplained_slots_.erase(file.content.index);
      unexplained_slots_.erase(file.is_directory() ? file.metadata.index : file.content.index);
    }
  }

  FileSystem& file_system_;
  Volume& volume_;
  const std::array<NodePointer, 2> directories_;
  bool lists_all_ = false;
  std::set<uint64_t> changed_slots_;
  std::set<uint64_t> unexplained_slots_;
  std::map<std::string, Pair> pairs_;
};

std::optional<Difference::Kind> kind_of_change(FileSystem& file_system, const Pair& pair) {
  const auto& [before, after] = pair.nodes;
  if (!before || !after) {
    return before ? Difference::Kind::removed : Difference::Kind::added;
  }
  const bool is_same = have_same_attributes(pair.entries[0], pair.entries[1]) &&
                       (before->is_directory() || have_same_contents(file_system, before, after));
  return is_same ? std::nullopt : std::optional(Difference::Kind::modified);
}

std::map<std::string, Pair> changed_children(FileSystem& file_system, const Pair& pair) {
  std::array<NodePointer, 2> directories = pair.nodes;
  for (NodePointer& node : directories) {
    node = node && node->is_directory() ? node : nullptr;
  }
  return DirectoryDiff(file_system, directories).run();
}

}  // namespace

void diff(FileSystem& file_system, const NodePointer& before, const NodePointer& after,
          const std::function<bool(const Difference&)>& report) {
  Pair tops{{before, after}};
  if (!before->is_directory() || !after->is_directory()) {
    tops.entries = {file_system.files().status(base::Wait::yes, {before}).entry,
                    file_system.files().status(base::Wait::yes, {after}).entry};
  }
  for (std::vector<std::pair<std::string, Pair>> stack{{"", tops}}; !stack.empty();) {
    const auto [path, pair] = std::move(stack.back());
    stack.pop_back();
    try {
      const std::optional<Difference::Kind> kind = kind_of_change(file_system, pair);
      if (kind && !report({*kind, path.empty() ? "." : path})) {
        return;
      }
      std::map<std::string, Pair> children = changed_children(file_system, pair);
      for (auto& [name, child] : std::views::reverse(children)) {
        stack.emplace_back(path.empty() ? name : fmt::format("{}/{}", path, name),
                           std::move(child));
      }
    } catch (const base::Error& error) {
      // A file in /active may go while this runs, but a snapshot that goes ends it.
      if (error.kind() != base::ErrorKind::not_found) {
        base::fail(error.kind(), "{}: {}", path, error.what());
      }
      file_system.files().status(base::Wait::yes, {before});
      file_system.files().status(base::Wait::yes, {after});
    }
  }
}

}  // namespace fossil
