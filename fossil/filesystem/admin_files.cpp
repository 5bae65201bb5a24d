#include "fossil/filesystem/admin_files.h"

#include <fmt/ranges.h>

#include "base/text.h"

namespace fossil {
namespace {

void require_in_active(const Node& node, const std::string& path) {
  if (node.read_only) {
    base::fail(base::ErrorKind::read_only,
               "{}: only what is under /active can be changed; forget drops snapshots and archives",
               path);
  }
}

void require_unused(Space& space, FileTree& tree, const NodePointer& directory,
                    const std::string& name) {
  require_legal_name(name);
  if (tree.find(space, directory, name)) {
    base::fail(base::ErrorKind::exists, "{}: file already exists", name);
  }
}

// Whether removing it has anything to free but its own two streams.
bool must_be_listed(Space& space, FileTree& tree, const NodePointer& directory) {
  return directory->content->open(space).entry().is_local() ||
         directory->metadata->open(space).entry().is_local() ||
         tree.status(space, directory).entry.holds_links;
}

}  // namespace

std::pair<std::string, std::string> split_last(const std::string& path) {
  std::vector<std::string> names = base::split_path(path);
  if (names.empty()) {
    base::fail(base::ErrorKind::invalid, "'{}' names the root, which cannot be changed", path);
  }
  const std::string last = names.back();
  names.pop_back();
  return {fmt::format("/{}", fmt::join(names, "/")), last};
}

void AdminFiles::transact(const std::function<void(Space&)>& body, Claim claim) {
  file_system_.files().run(base::Wait::yes, claim, body);
}

FileStatus AdminFiles::status(const std::string& path) {
  return file_system_.files().status(base::Wait::yes, {file_system_.find(path)});
}

std::vector<FileStatus> AdminFiles::list(const std::string& path) {
  const Handle directory{file_system_.find(path)};
  std::vector<FileStatus> files;
  for (uint64_t cursor = 0;;) {
    std::vector<Files::Listed> some = file_system_.files().list(base::Wait::yes, directory, cursor);
    if (some.empty()) {
      return files;
    }
    cursor = some.back().next_cursor;
    for (Files::Listed& file : some) {
      files.push_back(std::move(file.status));
    }
  }
}

std::string AdminFiles::read(const std::string& path, uint64_t limit) {
  const uint64_t size = status(path).size;
  if (size > limit) {
    base::fail(base::ErrorKind::too_large, "{} is over {}", path, base::format_size(limit));
  }
  base::Bytes bytes(size);
  bytes.resize(file_system_.files().read(base::Wait::yes, {file_system_.find(path)}, 0, bytes));
  return std::string(base::text_of(bytes));
}

void AdminFiles::create(const std::string& path, const Owned& file) {
  transact([&](Space& space) { add(space, path, file); });
}

void AdminFiles::create_if_missing(const std::string& path, const Owned& file) {
  transact([&](Space& space) {
    if (!tree_.resolve(space, path)) {
      add(space, path, file);
    }
  });
}

NodePointer AdminFiles::add(Space& space, const std::string& path, const Owned& file) {
  const auto [above, name] = split_last(path);
  const NodePointer directory = tree_.require_path(space, above);
  require_in_active(*directory, path);
  require_unused(space, tree_, directory, name);
  venti::DirEntry entry = system_directory(name, file_system_.clock().now_seconds());
  entry.mode = file.mode;
  entry.uid = file.uid;
  entry.gid = file.gid;
  NodePointer made = tree_.create(space, directory, entry).node;
  touch(space, directory);
  return made;
}

void AdminFiles::replace_contents(const std::string& path, const Owned& file,
                                  std::string_view text) {
  transact([&](Space& space) {
    NodePointer node = tree_.resolve(space, path);
    node = node ? node : add(space, path, file);
    require_in_active(*node, path);
    if (node->is_directory()) {
      base::fail(base::ErrorKind::is_directory, "{} is a directory", path);
    }
    node->content->update(space, [&](Stream& stream) {
      stream.resize(0);
      stream.write(0, base::bytes_of(text));
    });
    touch(space, node);
  });
}

FileStatus AdminFiles::change(const std::string& path, const FileChange& change) {
  const NodePointer node = file_system_.find(path);
  transact([&](Space& space) {
    const FileStatus old = tree_.status(space, node);
    const bool renames = change.name && *change.name != old.entry.name;
    const bool hides = change.mode && (*change.mode & venti::kModeTemporary) != 0;
    require_in_active(renames || hides ? *node->parent : *node, path);
    require_in_active(*node, path);
    if (renames) {
      require_unused(space, tree_, node->parent, *change.name);
    }
    if (change.size && *change.size != old.size) {
      if (node->is_directory()) {
        base::fail(base::ErrorKind::is_directory, "{} is a directory, which has no length", path);
      }
      node->content->update(space, [&](Stream& stream) { stream.resize(*change.size); });
      touch(space, node);
    }
    constexpr uint32_t kFixedBits = venti::kModeDirectory | venti::kModeSnapshot;
    const uint32_t mode =
        (old.entry.mode & kFixedBits) | (change.mode.value_or(old.entry.mode) & ~kFixedBits);
    FileTree::set_temporary(space, *node, (mode & venti::kModeTemporary) != 0);
    tree_.update(space, node, [&](venti::DirEntry& entry) {
      change.rename_and_give(entry);
      entry.mode = mode;
    });
    if (renames) {
      touch(space, node->parent);
    }
  });
  return file_system_.files().status(base::Wait::yes, {node});
}

void AdminFiles::remove(const std::string& path) {
  const auto body = [&](Space& space) {
    const NodePointer node = tree_.require_path(space, path);
    require_in_active(*node->parent, path);
    require_in_active(*node, path);
    tree_.remove(space, node);
    touch(space, node->parent);
  };
  transact(body, Claim::removal);
}

void AdminFiles::remove_all(const std::string& path) {
  const NodePointer node = file_system_.find(path);
  const std::vector<std::string> names = base::split_path(path);
  if (names.size() > 1 && !node->read_only) {
    remove_all(node);
    return;
  }
  const std::string prefix = fmt::format("/{}/", fmt::join(names, "/"));
  std::vector<Snapshot> within;
  if (names.size() > 1 && (names[0] == kSnapshotName || names[0] == kArchiveName)) {
    within = file_system_.snapshots().list(names[0]);
  }
  std::erase_if(within,
                [&](const Snapshot& found) { return !(found.path + "/").starts_with(prefix); });
  if (within.empty()) {
    base::fail(base::ErrorKind::read_only,
               "{}: only whole snapshots, and what is under /active, can be removed", path);
  }
  for (const Snapshot& snapshot : within) {
    file_system_.snapshots().drop(snapshot);
  }
}

void AdminFiles::remove_all(const NodePointer& top) {
  struct Level {
    NodePointer node;
    uint32_t next_block = 0;
    bool is_damaged = false;
  };
  for (std::vector<Level> stack{{top}}; !stack.empty();) {
    Level& level = stack.back();
    std::optional<FileTree::Children> children;
    transact([&](Space& space) {
      children.reset();
      if (!level.node->removed && level.node->is_directory() &&
          must_be_listed(space, tree_, level.node) && base::catch_damage([&] {
            children = tree_.children_in_block(space, level.node, level.next_block);
          })) {
        level.is_damaged = true;
        children.emplace();
      }
    });
    ++level.next_block;
    if (children) {
      for (const auto& [name, child] : *children) {
        stack.push_back({child});
      }
    } else if (try_unlink(level.node, level.is_damaged)) {
      stack.pop_back();
    } else {
      level.next_block = 0;
    }
  }
}

// Fails if a client has made a file in the directory meanwhile.
bool AdminFiles::try_unlink(const NodePointer& node, bool is_damaged) {
  bool is_gone = true;
  const auto body = [&](Space& space) {
    const bool is_listed =
        !node->removed && node->is_directory() && !is_damaged && must_be_listed(space, tree_, node);
    is_gone = !is_listed || tree_.is_empty(space, node);
    if (node->removed || !is_gone) {
      return;
    }
    if (node->is_directory()) {
      for (const Entry& stream : tree_.detach(space, node)) {
        free_later(space, stream);
      }
    } else {
      tree_.remove(space, node);
    }
    if (!tree_.is_root(*node->parent)) {
      touch(space, node->parent);
    }
  };
  transact(body, Claim::removal);
  return is_gone;
}

void AdminFiles::touch(Space& space, const NodePointer& node) {
  tree_.mark_modified(space, node, kAdministrator, file_system_.clock().now());
}

}  // namespace fossil
