#include "fossil/file/file_tree.h"

#include <algorithm>

#include "base/text.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

// Files in /active go by their qids. Those in a snapshot add the qid of the snapshot's directory:
// exactly while both are small, and by hashing after a billion files.
uint64_t identity_of(uint64_t snapshot_qid, uint64_t qid) {
  constexpr uint64_t kInSnapshot = uint64_t{1} << 63;
  constexpr uint64_t kHashed = uint64_t{1} << 62;
  if (snapshot_qid == 0) {
    return qid;
  }
  if (snapshot_qid < uint64_t{1} << 30 && qid <= UINT32_MAX) {
    return kInSnapshot | snapshot_qid << 32 | qid;
  }
  constexpr uint64_t kGoldenRatio = 0x9E37'79B9'7F4A'7C15;
  return kInSnapshot | kHashed | ((snapshot_qid * kGoldenRatio >> 2) + qid);
}

FileStatus status_of(venti::DirEntry entry, const Entry& content, uint64_t snapshot_qid) {
  if (!content.active || content.directory != entry.is_directory()) {
    base::fail(base::ErrorKind::damaged, "corrupted directory entry");
  }
  const uint64_t identity = identity_of(snapshot_qid, entry.qid);
  return {std::move(entry), content.directory ? 0 : content.size, identity};
}

void remember_child(Node& directory, const NodePointer& child) {
  if (directory.children.size() > 2 * directory.children_after_clearing + 8) {
    std::erase_if(directory.children, [](const auto& pair) { return pair.second.expired(); });
    directory.children_after_clearing = directory.children.size();
  }
  directory.children[child->slot.index] = child;
}

}  // namespace

bool is_reachable_name(std::string_view name) {
  return !name.empty() && name != "." && name != ".." &&
         name.find_first_of(std::string_view("/\0", 2)) == std::string_view::npos;
}

void require_legal_name(std::string_view name) {
  constexpr size_t kLongestName = 255;
  if (name.size() > kLongestName) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  if (!is_reachable_name(name)) {
    base::fail(base::ErrorKind::invalid, "illegal name");
  }
}

const NodePointer& FileTree::root(Space& space) {
  if (root_) {
    return root_;
  }
  // The three entries at the top are, in effect, a directory that holds the root alone.
  const auto above = std::make_shared<Node>();
  above->content = std::make_shared<Source>();
  const Stream entries = above->content->open(space);
  const auto slot = [&](uint32_t index) {
    return venti::Slot{index, entries.entry_at(index).generation};
  };
  above->metadata = std::make_shared<Source>(above->content, slot(2));
  above->read_only = true;
  const venti::MetaBlock block(above->metadata->open(space).read_leaf(0));
  if (block.count() != 1) {
    base::fail(base::ErrorKind::damaged, "root of file system is corrupted");
  }
  venti::DirEntry entry = venti::DirEntry::decode(block.record(0));
  entry.content = slot(0);
  entry.metadata = slot(1);
  root_ = child_node(above, {entry, 0});
  return root_;
}

FileStatus FileTree::status(Space& space, const NodePointer& node) {
  venti::DirEntry entry = node->orphan ? *node->orphan : locate(space, node).entry;
  const uint64_t snapshot_qid = node->orphan ? 0 : node->parent->snapshot_qid;
  return status_of(std::move(entry), node->content->open(space).entry(), snapshot_qid);
}

std::optional<FileTree::File> FileTree::find(Space& space, const NodePointer& directory,
                                             std::string_view name) {
  std::optional<Directory::Found> found = Directory(space, indexes_, directory).find(name);
  if (!found) {
    return std::nullopt;
  }
  NodePointer node = child_node(directory, *found);
  const Entry content = node->content->open(space).entry();
  return File{std::move(node),
              status_of(std::move(found->entry), content, directory->snapshot_qid)};
}

FileTree::File FileTree::require(Space& space, const NodePointer& directory,
                                 std::string_view name) {
  std::optional<File> file = find(space, directory, name);
  if (!file) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  return std::move(*file);
}

NodePointer FileTree::resolve(Space& space, std::string_view path) {
  NodePointer node = root(space);
  for (const std::string& name : base::split_path(path)) {
    const std::optional<File> file = find(space, node, name);
    if (!file) {
      return nullptr;
    }
    node = file->node;
  }
  return node;
}

NodePointer FileTree::require_path(Space& space, std::string_view path) {
  NodePointer node = resolve(space, path);
  if (!node) {
    base::fail(base::ErrorKind::not_found, "{}: file does not exist", path);
  }
  return node;
}

NodePointer FileTree::find_near(Space& space, const NodePointer& directory, std::string_view name,
                                uint32_t block) {
  const auto found = Directory(space, indexes_, directory).find(name, block);
  return found ? child_node(directory, *found) : nullptr;
}

bool FileTree::is_empty(Space& space, const NodePointer& directory) {
  return Directory(space, indexes_, directory).is_empty();
}

std::vector<FileStatus> FileTree::list_block(Space& space, const Node& directory, uint64_t block) {
  std::optional<base::Error> damage;
  std::vector<FileStatus> files = list_readable(space, directory, block, damage);
  if (damage) {
    throw base::Error(*damage);
  }
  return files;
}

std::vector<FileStatus> FileTree::list_readable(Space& space, const Node& directory, uint64_t block,
                                                std::optional<base::Error>& damage) {
  const auto attempt = [&damage](const auto& work) {
    if (std::optional<base::Error> error = base::catch_damage(work)) {
      damage = std::move(error);
    }
  };
  const Stream entries = directory.content->open(space);
  std::vector<FileStatus> files;
  attempt([&] {
    const venti::MetaBlock records(directory.metadata->open(space).read_leaf(block));
    files.reserve(records.count());
    for (size_t position = 0; position < records.count(); ++position) {
      attempt([&] {
        venti::DirEntry entry = venti::DirEntry::decode(records.record(position));
        const Entry content = entries.entry_at(entry.content.index);
        files.push_back(status_of(std::move(entry), content, directory.snapshot_qid));
      });
    }
  });
  std::ranges::sort(files, {}, [](const FileStatus& file) { return file.entry.content.index; });
  return files;
}

std::optional<FileTree::Children> FileTree::children_in_block(Space& space,
                                                              const NodePointer& directory,
                                                              uint32_t block) const {
  if (block >= directory->metadata->open(space).entry().block_count()) {
    return std::nullopt;
  }
  Children children;
  for (const FileStatus& file : list_block(space, *directory, block)) {
    children.emplace_back(file.entry.name, child_node(directory, {file.entry, block}));
  }
  return children;
}

FileTree::File FileTree::create(Space& space, const NodePointer& directory, venti::DirEntry entry) {
  Entry content = Entry::empty(entry.is_directory(), space.block_size());
  Entry metadata = Entry::empty(false, space.block_size());
  content.no_archive = entry.has(venti::kModeTemporary);
  metadata.no_archive = content.no_archive;
  return graft(space, directory, std::move(entry), content, metadata);
}

FileTree::File FileTree::graft(Space& space, const NodePointer& directory, venti::DirEntry entry,
                               const Entry& content, const Entry& metadata) {
  Directory parent(space, indexes_, directory);
  entry.content = parent.occupy_slot(content);
  if (entry.is_directory()) {
    entry.metadata = parent.occupy_slot(metadata);
  }
  NodePointer node = name_again(space, directory, entry);
  return {std::move(node), status_of(std::move(entry), content, directory->snapshot_qid)};
}

NodePointer FileTree::name_again(Space& space, const NodePointer& directory,
                                 venti::DirEntry& entry) {
  Super super = space.super();
  entry.qid = super.next_qid;
  ++super.next_qid;
  space.set_super(super);

  const uint32_t block = Directory(space, indexes_, directory).insert(entry);
  NodePointer node = child_node(directory, {entry, block});
  // The next attempt hands out the same slot and qid, perhaps for another file.
  space.transaction().on_abort([node] { node->removed = true; });
  return node;
}

void FileTree::update(Space& space, const NodePointer& node,
                      const std::function<void(venti::DirEntry&)>& change) {
  if (node->orphan) {
    space.transaction().on_abort([node, before = node->orphan] { node->orphan = before; });
    change(*node->orphan);
    return;
  }
  const Directory::Found old = locate(space, node);
  venti::DirEntry entry = old.entry;
  change(entry);
  node->metadata_block = Directory(space, indexes_, node->parent).replace(old, entry);
  if (entry.name != node->name) {
    space.transaction().on_commit([node, name = entry.name] { node->name = name; });
  }
}

void FileTree::set_temporary(Space& space, const Node& node, bool temporary) {
  for (const std::shared_ptr<Source>& source : {node.content, node.metadata}) {
    if (source) {
      source->update(space, [&](Stream& stream) { stream.set_no_archive(temporary); });
    }
  }
}

void FileTree::mark_modified(Space& space, const NodePointer& node, std::string_view user,
                             base::Timestamp now) {
  update(space, node, [&](venti::DirEntry& entry) {
    entry.modifier = user;
    entry.set_times({now, entry.times().accessed, now});
    // A qid's version is one more than this, and must not wrap to zero.
    entry.modification_count = (entry.modification_count + 1) % UINT32_MAX;
  });
}

void FileTree::move(Space& space, const NodePointer& node, const NodePointer& directory,
                    std::string_view name, base::Timestamp now) {
  const auto rename = [&](venti::DirEntry& entry) {
    entry.name = name;
    entry.set_times({entry.times().modified, entry.times().accessed, now});
  };
  if (directory == node->parent) {
    update(space, node, rename);
    return;
  }
  venti::DirEntry entry = locate(space, node).entry;
  rename(entry);
  const std::vector<Entry> streams = take_out(space, node);
  Directory target(space, indexes_, directory);
  entry.content = target.occupy_slot(streams[0]);
  if (node->is_directory()) {
    entry.metadata = target.occupy_slot(streams[1]);
  }
  const uint32_t block = target.insert(entry);
  space.transaction().on_commit([node, directory, entry, block] {
    node->parent->children.erase(node->slot.index);
    node->parent = directory;
    node->name = entry.name;
    node->slot = entry.content;
    node->metadata_block = block;
    node->content->move_to(directory->content, entry.content);
    if (node->is_directory()) {
      node->metadata->move_to(directory->content, entry.metadata);
    }
    remember_child(*directory, node);
  });
}

void FileTree::remove(Space& space, const NodePointer& node) {
  if (node->is_directory() && !is_empty(space, node)) {
    base::fail(base::ErrorKind::not_empty, "directory not empty");
  }
  const venti::DirEntry entry = locate(space, node).entry;
  const std::vector<Entry> streams = detach(space, node);
  if (node->is_directory() || node->open_mark.expired()) {
    for (const Entry& stream : streams) {
      free_later(space, stream);
    }
    return;
  }
  const PendingFreeSlot slot = PendingFreeList(space.transaction()).add({streams[0]});
  space.transaction().on_commit([this, node, entry, slot] {
    node->orphan = entry;
    node->content->move_to(slot);
    block_freer_.spare(slot, node->content);
  });
}

std::vector<Entry> FileTree::detach(Space& space, const NodePointer& node) {
  space.transaction().on_commit([node] { node->removed = true; });
  return take_out(space, node);
}

std::vector<Entry> FileTree::take_out(Space& space, const NodePointer& node) {
  const Directory::Found found = locate(space, node);
  Directory parent(space, indexes_, node->parent);
  parent.erase(found);
  std::vector<Entry> streams{parent.vacate_slot(found.entry.content)};
  if (node->is_directory()) {
    streams.push_back(parent.vacate_slot(found.entry.metadata));
  }
  return streams;
}

Directory::Found FileTree::locate(Space& space, const NodePointer& node) {
  std::optional<Directory::Found> found;
  if (!node->removed) {
    found = Directory(space, indexes_, node->parent).find(node->name, node->metadata_block);
  }
  if (!found) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  node->metadata_block = found->block;
  return std::move(*found);
}

NodePointer FileTree::child_node(const NodePointer& directory,
                                 const Directory::Found& found) const {
  const venti::DirEntry& entry = found.entry;
  if (const auto known = directory->children.find(entry.content.index);
      known != directory->children.end()) {
    NodePointer node = known->second.lock();
    if (node && !node->removed && node->slot == entry.content && node->qid == entry.qid) {
      return node;
    }
  }
  size_t depth = 0;
  for (const Node* above = directory.get(); above->parent; above = above->parent.get()) {
    ++depth;
  }
  if (depth > kDeepestPath) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  auto node = std::make_shared<Node>();
  node->parent = directory;
  node->name = entry.name;
  node->slot = entry.content;
  node->qid = entry.qid;
  node->content = std::make_shared<Source>(directory->content, entry.content);
  if (entry.is_directory()) {
    node->metadata = std::make_shared<Source>(directory->content, entry.metadata);
  }
  node->metadata_block = found.block;
  const bool is_snapshot = entry.has(venti::kModeSnapshot);
  node->snapshot_qid =
      is_snapshot ? identity_of(directory->snapshot_qid, entry.qid) : directory->snapshot_qid;
  const bool inherited = is_root(*directory)
                             ? entry.name == kArchiveName || entry.name == kSnapshotName
                             : directory->read_only;
  node->read_only = inherited || is_snapshot;
  remember_child(*directory, node);
  return node;
}

}  // namespace fossil
