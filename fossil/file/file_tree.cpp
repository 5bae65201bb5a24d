#include "fossil/file/file_tree.h"

#include <algorithm>

#include "base/text.h"
#include "fossil/file/identity.h"
#include "fossil/file/tally.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

void use_counted_tally(FileStatus& status, const Node& node) {
  if (!status.tally && node.counted &&
      node.counted->modification_count == status.entry.modification_count) {
    status.tally = node.counted->count;
  }
}

uint64_t take_qid(Space& space) {
  Super super = space.super();
  const uint64_t qid = super.next_qid;
  ++super.next_qid;
  space.set_super(super);
  return qid;
}

bool counts_as_subdirectory(const venti::DirEntry& entry) {
  return entry.is_directory() && entry.name != venti::kLinksName;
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
  root_ = child_node(space, above, {entry, 0});
  return root_;
}

FileStatus FileTree::status(Space& space, const NodePointer& node) {
  const NodePointer& file = file_of(node);
  FileStatus status;
  if (file->orphan) {
    const Entry content = file->is_directory() ? Entry::empty(true, space.block_size())
                                               : file->content->open(space).entry();
    status = status_of(*file->orphan, content, 0);
    status.name_count = 0;
  } else {
    venti::DirEntry entry = locate(space, file).entry;
    status =
        status_of(std::move(entry), file->content->open(space).entry(), file->parent->snapshot_qid);
    if (node->target && file->parent->name == venti::kLinksName) {
      status.name_count = std::max(status.entry.posix.links, 1U);
    }
  }
  if (node->target) {
    status.entry.name = node->name;
    status.entry.content = node->slot;
  }
  use_counted_tally(status, *file);
  return status;
}

std::optional<FileTree::File> FileTree::find(Space& space, const NodePointer& directory,
                                             std::string_view name) {
  std::optional<Directory::Found> found = Directory(space, indexes_, directory).find(name);
  if (!found) {
    return std::nullopt;
  }
  NodePointer node = child_node(space, directory, *found);
  if (node->target) {
    return File{node, status(space, node)};
  }
  File file{node, status_of(std::move(found->entry), node->content->open(space).entry(),
                            directory->snapshot_qid)};
  use_counted_tally(file.status, *node);
  return file;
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
  return found ? child_node(space, directory, *found) : nullptr;
}

void FileTree::forget_indexes() {
  indexes_.clear();
  announce_everything();
}

void FileTree::announce(const Node& node, ninep::Change kind) const {
  listener_({identity_of(node.parent->snapshot_qid, node.qid), kind, node.read_only});
}

bool FileTree::is_empty(Space& space, const NodePointer& directory) {
  return Directory(space, indexes_, directory).is_empty();
}

std::vector<FileStatus> FileTree::list_block(Space& space, const Node& directory, uint64_t block) {
  BlockListing listing(space, directory, block);
  std::vector<FileStatus> files = listing.decode();
  if (listing.damage) {
    throw base::Error(*listing.damage);
  }
  return files;
}

void FileTree::follow_stub(Space& space, const NodePointer& directory, uint64_t block,
                           FileStatus& listed) {
  if (listed.entry.is_stub) {
    const Directory::Found stub{listed.entry, static_cast<uint32_t>(block)};
    listed = status(space, child_node(space, directory, stub));
  }
}

std::optional<FileTree::Children> FileTree::children_in_block(Space& space,
                                                              const NodePointer& directory,
                                                              uint32_t block) {
  if (block >= directory->metadata->open(space).entry().block_count()) {
    return std::nullopt;
  }
  Children children;
  for (const FileStatus& file : list_block(space, *directory, block)) {
    children.emplace_back(file.entry.name, child_node(space, directory, {file.entry, block}));
  }
  return children;
}

FileTree::File FileTree::create(Space& space, const NodePointer& directory, venti::DirEntry entry) {
  Entry content = Entry::empty(entry.is_directory(), space.block_size());
  Entry metadata = Entry::empty(false, space.block_size());
  content.no_archive = entry.has(venti::kModeTemporary);
  metadata.no_archive = content.no_archive;
  entry.holds_links = false;
  record_tally(entry, entry.is_directory() ? std::optional<uint64_t>(0) : std::nullopt);
  return graft(space, directory, std::move(entry), content, metadata);
}

FileTree::File FileTree::create_orphan(Space& space, const NodePointer& directory,
                                       venti::DirEntry entry) {
  entry.qid = take_qid(space);
  const Entry content = Entry::empty(false, space.block_size());
  const auto node = std::make_shared<Node>();
  node->parent = directory;
  node->name = entry.name;
  node->qid = entry.qid;
  node->content = std::make_shared<Source>();
  node->removed = true;
  node->is_linkable = true;
  keep_as_orphan(space, node, entry, content);
  return {node, status_of(std::move(entry), content, 0)};
}

FileTree::File FileTree::graft(Space& space, const NodePointer& directory, venti::DirEntry entry,
                               const Entry& content, const Entry& metadata) {
  entry.qid = take_qid(space);
  Directory::Found found =
      put_in(space, directory, loose_file(space, std::move(entry), content, metadata));
  NodePointer node = new_node(space, directory, found);
  return {std::move(node), status_of(std::move(found.entry), content, directory->snapshot_qid)};
}

NodePointer FileTree::name_again(Space& space, const NodePointer& directory,
                                 venti::DirEntry& entry) {
  entry.qid = take_qid(space);
  entry.posix.tally.reset();
  entry.more_attributes.reset();
  entry.holds_links = space.transaction().is_version_2();
  announce(*directory);
  return new_node(space, directory, {entry, Directory(space, indexes_, directory).insert(entry)});
}

NodePointer FileTree::new_node(Space& space, const NodePointer& directory,
                               const Directory::Found& found) {
  NodePointer node = child_node(space, directory, found);
  // The next attempt hands out the same slot and qid, perhaps for another file.
  space.transaction().on_abort([node] { node->removed = true; });
  return node;
}

void FileTree::update(Space& space, const NodePointer& node,
                      const std::function<void(venti::DirEntry&)>& change) {
  if (node->target) {
    std::string name = node->name;
    update(space, file_of(node), [&](venti::DirEntry& entry) {
      std::swap(entry.name, name);
      change(entry);
      std::swap(entry.name, name);
    });
    if (name != node->name) {
      update_own(space, node, [&](venti::DirEntry& entry) { entry.name = name; });
    }
  } else if (node->orphan) {
    space.transaction().on_abort([node, before = node->orphan] { node->orphan = before; });
    change(*node->orphan);
    announce(*node);
  } else {
    update_own(space, node, change);
  }
}

void FileTree::update_own(Space& space, const NodePointer& node,
                          const std::function<void(venti::DirEntry&)>& change) {
  const Directory::Found old = locate(space, node);
  venti::DirEntry entry = old.entry;
  change(entry);
  node->metadata_block = Directory(space, indexes_, node->parent).replace(old, entry);
  announce(*node);
  if (entry.name != node->name) {
    announce(*node, ninep::Change::moved);
    announce(*node->parent);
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
                             base::Timestamp now, std::optional<uint64_t> tally) {
  if (node->is_directory()) {
    tally = status(space, node).tally;
  }
  update(space, node, [&](venti::DirEntry& entry) {
    entry.modifier = user;
    entry.set_times({now, entry.times().accessed, now});
    // A qid's version is one more than this, and must not wrap to zero.
    entry.modification_count = (entry.modification_count + 1) % UINT32_MAX;
    record_tally(entry, tally);
  });
}

void FileTree::mark_changed(Space& space, const NodePointer& node, base::Timestamp now) {
  update(space, node, [&](venti::DirEntry& entry) {
    entry.set_times({entry.times().modified, entry.times().accessed, now});
  });
}

void FileTree::move(Space& space, const NodePointer& node, const NodePointer& directory,
                    std::string_view name, base::Timestamp now) {
  mark_changed(space, node, now);
  if (directory == node->parent) {
    update_own(space, node, [&](venti::DirEntry& entry) { entry.name = name; });
    return;
  }
  announce(*node, ninep::Change::moved);
  Loose file = take_out(space, node);
  file.entry.name = name;
  put_back(space, node, directory, std::move(file));
}

void FileTree::exchange(Space& space, const NodePointer& one, const NodePointer& other,
                        base::Timestamp now) {
  mark_changed(space, one, now);
  mark_changed(space, other, now);
  announce(*one, ninep::Change::moved);
  announce(*other, ninep::Change::moved);
  Loose first = take_out(space, one);
  Loose second = take_out(space, other);
  std::swap(first.entry.name, second.entry.name);
  put_back(space, one, other->parent, std::move(first));
  put_back(space, other, one->parent, std::move(second));
}

void FileTree::remove(Space& space, const NodePointer& node) {
  if (node->is_directory() && !is_empty(space, node)) {
    base::fail(base::ErrorKind::not_empty, "directory not empty");
  }
  std::optional<venti::DirEntry> orphan;
  if (!node->is_stub && !node->open_mark.expired()) {
    orphan = locate(space, node).entry;
    base::catch_damage([&] { orphan->posix.attributes = attributes(space, node); });
    orphan->more_attributes.reset();
  }
  std::vector<Entry> streams = detach(space, node);
  if (orphan && node->is_directory()) {
    space.transaction().on_commit([node, orphan] { node->orphan = orphan; });
  } else if (orphan) {
    keep_as_orphan(space, node, *orphan, streams[0]);
    streams.erase(streams.begin());
  }
  for (const Entry& stream : streams) {
    free_later(space, stream);
  }
  if (node->target) {
    drop_name(space, node);
  }
}

void FileTree::keep_as_orphan(Space& space, const NodePointer& node, const venti::DirEntry& entry,
                              const Entry& content) {
  const PendingFreeSlot slot = PendingFreeList(space.transaction()).add({content});
  space.transaction().on_commit([this, node, entry, slot] {
    node->orphan = entry;
    node->content->move_to(slot);
    block_freer_.spare(slot, node->content);
  });
}

std::vector<Entry> FileTree::detach(Space& space, const NodePointer& node) {
  // The kernel takes an error from a directory for the answer, and does not look for it again.
  const bool may_be_used = node->is_directory() || node->is_stub || !node->open_mark.expired();
  announce(*node, may_be_used ? ninep::Change::moved : ninep::Change::removed);
  space.transaction().on_commit([node] { node->removed = true; });
  return take_out(space, node).streams;
}

FileTree::Loose FileTree::loose_file(Space& space, venti::DirEntry entry, const Entry& content,
                                     const Entry& metadata) {
  Loose file{std::move(entry), {content}};
  if (file.entry.is_directory()) {
    file.streams.push_back(metadata);
  }
  if (const std::optional<Entry> more = split_attributes(space, file.entry)) {
    file.streams.push_back(*more);
  }
  return file;
}

FileTree::Loose FileTree::take_out(Space& space, const NodePointer& node) {
  const Directory::Found found = locate(space, node);
  if (counts_as_subdirectory(found.entry)) {
    count_subdirectory(space, node->parent, -1);
  }
  Directory parent(space, indexes_, node->parent);
  parent.erase(found);
  announce(*node->parent);
  Loose file{found.entry, {}};
  for (const venti::Slot* slot : file.entry.slots()) {
    file.streams.push_back(parent.vacate_slot(*slot));
  }
  return file;
}

Directory::Found FileTree::put_in(Space& space, const NodePointer& directory, Loose file) {
  Directory parent(space, indexes_, directory);
  if (counts_as_subdirectory(file.entry)) {
    count_subdirectory(space, directory, 1);
  }
  if (file.entry.is_stub || file.entry.holds_links) {
    mark_holding_links(space, directory);
  }
  auto stream = file.streams.begin();
  for (venti::Slot* slot : file.entry.slots()) {
    *slot = parent.occupy_slot(*stream);
    ++stream;
  }
  const uint32_t block = parent.insert(file.entry);
  announce(*directory);
  return {std::move(file.entry), block};
}

// The root's DirEntry changes only for an archive.
void FileTree::count_subdirectory(Space& space, const NodePointer& directory, int change) {
  const std::optional<uint64_t> tally = status(space, directory).tally;
  if (is_root(*directory)) {
    space.transaction().on_commit([directory] { directory->counted.reset(); });
  } else if (tally && (*tally > 0 || change > 0)) {
    update(space, directory, [&](venti::DirEntry& entry) { record_tally(entry, *tally + change); });
  }
}

// The node follows when the transaction commits.
void FileTree::put_back(Space& space, const NodePointer& node, const NodePointer& directory,
                        Loose file) {
  const Directory::Found found = put_in(space, directory, std::move(file));
  space.transaction().on_commit([node, directory, found] {
    node->parent = directory;
    node->name = found.entry.name;
    node->slot = found.entry.content;
    node->metadata_block = found.block;
    if (!node->target) {
      node->content->move_to(directory->content, found.entry.content);
    }
    if (node->is_directory()) {
      node->metadata->move_to(directory->content, found.entry.metadata);
    }
    remember_child(*directory, node);
  });
}

void FileTree::remember_child(Node& directory, const NodePointer& child) {
  if (directory.children.size() > 2 * directory.children_after_clearing + 8) {
    std::erase_if(directory.children, [](const auto& pair) { return pair.second.expired(); });
    directory.children_after_clearing = directory.children.size();
  }
  directory.children[child->slot.index] = child;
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

NodePointer FileTree::child_node(Space& space, const NodePointer& directory,
                                 const Directory::Found& found) {
  const venti::DirEntry& entry = found.entry;
  if (const auto known = directory->children.find(entry.content.index);
      known != directory->children.end()) {
    NodePointer node = known->second.lock();
    if (node && !node->removed && node->parent == directory && node->slot == entry.content &&
        node->qid == entry.qid) {
      find_target(space, node);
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
  node->is_stub = entry.is_stub;
  find_target(space, node);
  remember_child(*directory, node);
  return node;
}

}  // namespace fossil
