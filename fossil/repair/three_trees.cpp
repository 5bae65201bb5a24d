#include "fossil/repair/three_trees.h"

#include <algorithm>
#include <ranges>

#include "base/accounts.h"
#include "fossil/snapshot/epoch_trees.h"
#include "venti/pin.h"

namespace fossil {
namespace {

// As formatting makes it. A slot that has been vacated since has another generation.
venti::DirEntry as_formatted(std::string_view name, int64_t now_seconds) {
  venti::DirEntry entry = system_directory(name, now_seconds);
  constexpr std::array kOrder{kActiveName, kArchiveName, kSnapshotName};
  const auto index = static_cast<uint32_t>(2 * (std::ranges::find(kOrder, name) - kOrder.begin()));
  entry.content = {index, 0};
  entry.metadata = {index + 1, 0};
  if (name == kActiveName) {
    entry.uid = base::current_user_name();
    entry.mode = venti::kModeDirectory | 0700;
  }
  return entry;
}

// What the past knows under that name, newest first.
std::vector<venti::DirEntry> earlier_names(FileSystem& file_system, std::string_view name) {
  std::vector<KeptEpoch> epochs;
  with_space(file_system.volume(),
             [&](Space& space) { epochs = KeptEpochs(space.transaction()).all(); });
  std::vector<Pointer> roots;
  for (const KeptEpoch& kept : std::views::reverse(epochs)) {
    if (kept.root != Address::none && kept.reason != KeptEpoch::Reason::dropped) {
      roots.push_back(Pointer::to_root(kept.root));
    }
  }
  if (file_system.has_venti()) {
    if (const auto last = venti::try_read_root(*file_system.venti(), file_system.super().last)) {
      roots.push_back({last->score, venti::BlockType::directory, Tag::none});
    }
  }
  std::vector<venti::DirEntry> names;
  for (const Pointer& root : roots) {
    std::optional<EpochTree> tree;
    with_space(file_system.volume(), [&](Space& space) {
      base::catch_damage([&] { tree = find_tree(space, root, name); });
    });
    if (tree) {
      names.push_back(tree->info);
    }
  }
  return names;
}

// Takes both streams that `info` names out of `strays`, or neither.
std::vector<Stray> take_streams(const venti::DirEntry& info, std::vector<Stray>& strays) {
  const auto find = [&strays](venti::Slot slot, bool holds_entries) {
    return std::ranges::find_if(strays, [&](const Stray& stray) {
      return stray.slot == slot.index && stray.entry.generation == slot.generation &&
             stray.entry.directory == holds_entries;
    });
  };
  if (find(info.content, true) == strays.end() || find(info.metadata, false) == strays.end()) {
    return {};
  }
  std::vector<Stray> streams{*find(info.content, true), *find(info.metadata, false)};
  strays.erase(find(info.content, true));
  strays.erase(find(info.metadata, false));
  return streams;
}

}  // namespace

NodePointer remake_tree(FileSystem& file_system, std::string_view name, std::vector<Stray>& strays,
                        RepairReport& report) {
  std::vector<venti::DirEntry> candidates = earlier_names(file_system, name);
  candidates.push_back(as_formatted(name, file_system.clock().now_seconds()));
  venti::DirEntry info = candidates.front();
  std::vector<Stray> streams;
  for (const venti::DirEntry& candidate : candidates) {
    if (streams.empty()) {
      streams = take_streams(candidate, strays);
      info = streams.empty() ? info : candidate;
    }
  }
  FileTree& tree = file_system.tree();
  NodePointer made;
  const auto body = [&](Space& space) {
    made = streams.empty() ? tree.create(space, tree.root(space), info).node
                           : tree.name_again(space, tree.root(space), info);
  };
  with_space(file_system.volume(), body, Claim::rescue);
  report.mended(
      fmt::format("made /{} again, {}", name, streams.empty() ? "empty" : "with its files"));
  return made;
}

}  // namespace fossil
