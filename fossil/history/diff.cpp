#include "fossil/history/diff.h"

#include <numeric>
#include <ranges>

#include "fossil/history/compare.h"
#include "fossil/users/posix_rules.h"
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

// Of the file, if the name is a stub, and with all of its extended attributes.
venti::DirEntry whole_entry(FileSystem& file_system, const NodePointer& node,
                            venti::DirEntry entry) {
  if (entry.is_stub || entry.more_attributes) {
    with_space(file_system.volume(), [&](Space& space) {
      node->require_not_lost();
      entry = file_system.tree().status(space, node).entry;
      entry.posix.attributes = file_system.tree().attributes(space, node);
    });
  }
  if (const std::optional<base::Acl> acl = access_acl_of(entry)) {
    set_access_acl(entry, *acl);
  }
  return entry;
}

bool have_same_attributes(FileSystem& file_system, const Pair& pair) {
  const auto fields = [&](size_t side) {
    const venti::DirEntry entry =
        whole_entry(file_system, pair.nodes.at(side), pair.entries.at(side));
    return std::tuple(entry.mode, entry.uid, entry.gid, entry.posix.special, entry.posix.device,
                      entry.posix.attributes);
  };
  return fields(0) == fields(1);
}

// A change to a file with hard links shows in no directory that names it.
bool may_differ_in_links(FileSystem& file_system, const std::array<NodePointer, 2>& tops) {
  std::array<std::array<venti::Score, 2>, 2> scores{};
  with_space(file_system.volume(), [&](Space& space) {
    for (size_t side = 0; side < 2 && space.transaction().is_version_2(); ++side) {
      if (const NodePointer links = file_system.tree().links_of(space, tops.at(side))) {
        scores.at(side) = {links->content->open(space).entry().score,
                           links->metadata->open(space).entry().score};
      }
    }
  });
  return scores[0] != scores[1];
}

// Finds the names in two versions of a directory that may differ.
class DirectoryDiff {
 public:
  // With `looks_for_links`, any stub may differ, and so any directory that holds one.
  DirectoryDiff(FileSystem& file_system, std::array<NodePointer, 2> directories,
                bool looks_for_links)
      : file_system_(file_system),
        volume_(file_system.volume()),
        directories_(std::move(directories)),
        looks_for_links_(looks_for_links) {}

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
    if (!lists_all_ && has_more_to_find()) {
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

  bool has_more_to_find() const { return looks_for_links_ || !unexplained_slots_.empty(); }

  bool may_have_changed(const venti::DirEntry& file) const {
    return changed_slots_.contains(file.content.index) ||
           (file.is_directory() && changed_slots_.contains(file.metadata.index)) ||
           (looks_for_links_ && (file.is_stub || file.holds_links));
  }

  bool is_unchanged(const Pair& pair) const {
    return !lists_all_ && pair.nodes[0] && pair.nodes[1] && pair.entries[0] == pair.entries[1] &&
           !may_have_changed(pair.entries[1]);
  }

  // Blocks that `are_equal` hold the same names in both directories.
  void read_names(size_t side, std::span<const uint64_t> blocks, bool are_equal) {
    while (!blocks.empty() && (!are_equal || has_more_to_find())) {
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
            add(space, side, {venti::DirEntry::decode(record), static_cast<uint32_t>(block)},
                are_equal);
          }
        }
      });
    }
  }

  void add(Space& space, size_t side, const Directory::Found& found, bool is_in_both) {
    const venti::DirEntry& file = found.entry;
    if (file.name == venti::kLinksName || (is_in_both && !may_have_changed(file))) {
      return;
    }
    Pair& pair = pairs_[file.name];
    for (size_t each = is_in_both ? 0 : side; each <= side; ++each) {
      pair.entries.at(each) = file;
      pair.nodes.at(each) = file_system_.tree().child_node(space, directories_.at(each), found);
    }
    if (side == 1) {
      unexplained_slots_.erase(file.content.index);
      unexplained_slots_.erase(file.is_directory() ? file.metadata.index : file.content.index);
    }
  }

  FileSystem& file_system_;
  Volume& volume_;
  const std::array<NodePointer, 2> directories_;
  const bool looks_for_links_;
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
  const bool is_same = have_same_attributes(file_system, pair) &&
                       (before->is_directory() || have_same_contents(file_system, before, after));
  return is_same ? std::nullopt : std::optional(Difference::Kind::modified);
}

std::map<std::string, Pair> changed_children(FileSystem& file_system, const Pair& pair,
                                             bool looks_for_links) {
  std::array<NodePointer, 2> directories = pair.nodes;
  for (NodePointer& node : directories) {
    node = node && node->is_directory() ? node : nullptr;
  }
  return DirectoryDiff(file_system, directories, looks_for_links).run();
}

}  // namespace

void diff(FileSystem& file_system, const NodePointer& before, const NodePointer& after,
          const std::function<bool(const Difference&)>& report) {
  Pair tops{{before, after}};
  if (!before->is_directory() || !after->is_directory()) {
    tops.entries = {file_system.files().status(base::Wait::yes, {before}).entry,
                    file_system.files().status(base::Wait::yes, {after}).entry};
  }
  const bool looks_for_links = may_differ_in_links(file_system, tops.nodes);
  for (std::vector<std::pair<std::string, Pair>> stack{{"", tops}}; !stack.empty();) {
    const auto [path, pair] = std::move(stack.back());
    stack.pop_back();
    try {
      const std::optional<Difference::Kind> kind = kind_of_change(file_system, pair);
      if (kind && !report({*kind, path.empty() ? "." : path})) {
        return;
      }
      std::map<std::string, Pair> children = changed_children(file_system, pair, looks_for_links);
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
