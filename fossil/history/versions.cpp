#include "fossil/history/versions.h"

#include "base/text.h"
#include "fossil/history/diff.h"

namespace fossil {
namespace {

// Follows one path through one tree after another. A directory is searched only if it has changed
// since the tree before, and first where the name was then.
class PathFollower {
 public:
  PathFollower(FileSystem& file_system, std::vector<std::string> names)
      : file_system_(file_system), names_(std::move(names)), steps_(names_.size()) {}

  // Null if that tree lacks it.
  NodePointer find_in(const Snapshot& tree) {
    const std::vector<std::string> top = base::split_path(tree.shows);
    if (std::ranges::mismatch(top, names_).in1 != top.end()) {
      return nullptr;
    }
    NodePointer node;
    with_space(file_system_.volume(), [&](Space& space) {
      node = file_system_.tree().resolve(space, tree.path);
      for (size_t level = top.size(); node && level < names_.size(); ++level) {
        node = node->is_directory() ? step(space, node, level) : nullptr;
      }
    });
    return node;
  }

 private:
  struct Step {
    uint32_t block = 0;
    std::optional<venti::Score> lacking{};  // Of a metadata stream known not to hold the name.
  };

  NodePointer step(Space& space, const NodePointer& directory, size_t level) {
    Step& known = steps_[level];
    const venti::Score names = directory->metadata->open(space).entry().score;
    if (known.lacking == names) {
      return nullptr;
    }
    NodePointer node = file_system_.tree().find_near(space, directory, names_[level], known.block);
    known = node ? Step{node->metadata_block} : Step{0, names};
    return node;
  }

  FileSystem& file_system_;
  const std::vector<std::string> names_;
  std::vector<Step> steps_;
};

bool differ(FileSystem& file_system, const NodePointer& before, const NodePointer& after) {
  bool any = false;
  diff(file_system, before, after, [&](const Difference& /*difference*/) {
    any = true;
    return false;
  });
  return any;
}

// In the order in which they were taken.
std::vector<Snapshot> all_snapshots(FileSystem& file_system) {
  std::vector<Snapshot> all = file_system.snapshots().list(kArchiveName);
  std::ranges::move(file_system.snapshots().list(kSnapshotName), std::back_inserter(all));
  std::ranges::sort(all, {},
                    [](const Snapshot& one) { return std::pair(one.serial, !one.is_plain); });
  return all;
}

// From the root, of the file that `path` is a version of.
std::vector<std::string> names_in_present(const std::string& path,
                                          const std::vector<Snapshot>& trees) {
  std::vector<std::string> names = base::split_path(path);
  for (const Snapshot& tree : trees) {
    const std::vector<std::string> top = base::split_path(tree.path);
    const auto [in_top, in_names] = std::ranges::mismatch(top, names);
    if (in_top == top.end()) {
      std::vector<std::string> present = base::split_path(tree.shows);
      present.insert(present.end(), in_names, names.end());
      return present;
    }
  }
  names.emplace(names.begin(), kActiveName);
  return names;
}

}  // namespace

std::vector<Version> versions_of(FileSystem& file_system, const std::string& path) {
  std::vector<Snapshot> trees = all_snapshots(file_system);
  trees.push_back({"/active"});

  PathFollower follower(file_system, names_in_present(path, trees));
  std::vector<Version> versions;
  NodePointer previous;
  for (const Snapshot& tree : trees) {
    const NodePointer node = follower.find_in(tree);
    if (node && (!previous || differ(file_system, previous, node))) {
      const FileStatus status = file_system.files().status(base::Wait::yes, {node});
      versions.push_back(
          {file_system.files().path({node}), status.entry.times().modified.seconds, status.size});
    }
    previous = node ? node : previous;
  }
  return versions;
}

}  // namespace fossil
