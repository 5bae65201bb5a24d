// Hard links. Fossil gives a file one parent. So at its second name a file moves to a hidden
// directory at the top of its tree, under its qid, and each name is a stub with that qid.

#include <string>

#include "fossil/file/file_tree.h"
#include "fossil/space/pending_free_list.h"

namespace fossil {
namespace {

// It has enough of the file to be listed and removed, should that be lost.
venti::DirEntry stub_for(const venti::DirEntry& file, std::string_view name) {
  venti::DirEntry stub{
      .name = std::string(name), .qid = file.qid, .uid = file.uid, .gid = file.gid};
  stub.mtime = file.mtime;
  stub.ctime = file.ctime;
  stub.mode = file.mode & ~venti::kModePermissions;
  stub.posix.special = file.posix.special;
  stub.posix.uid = file.posix.uid;
  stub.posix.gid = file.posix.gid;
  stub.is_stub = true;
  return stub;
}

void hand_over_marks(const Node& from, Node& to) {
  to.open_mark = from.open_mark;
  to.exclusive_holder = from.exclusive_holder;
  to.lease_end_seconds = from.lease_end_seconds;
  to.counted = from.counted;
}

void bind_stub(const NodePointer& stub, const NodePointer& file) {
  stub->is_stub = true;
  stub->target = file;
  stub->content = file->content;
  if (file->stubs.size() == file->stubs.capacity()) {
    std::erase_if(file->stubs, [](const std::weak_ptr<Node>& known) { return known.expired(); });
  }
  file->stubs.push_back(stub);
}

NodePointer other_stub(const Node& file, const NodePointer& going) {
  for (const std::weak_ptr<Node>& known : file.stubs) {
    if (NodePointer stub = known.lock(); stub && stub != going && !stub->removed) {
      return stub;
    }
  }
  return nullptr;
}

}  // namespace

NodePointer FileTree::links_of(Space& space, const NodePointer& node) {
  NodePointer top = node;
  while (top->snapshot_qid != 0 && top->parent->snapshot_qid == top->snapshot_qid) {
    top = top->parent;
  }
  top = top->snapshot_qid != 0 ? top : resolve(space, kActiveName);
  const std::optional<File> links =
      top && top->is_directory() ? find(space, top, venti::kLinksName) : std::nullopt;
  return links && links->node->is_directory() ? links->node : nullptr;
}

NodePointer FileTree::ensure_links(Space& space) {
  const NodePointer active = require(space, root(space), kActiveName).node;
  if (NodePointer links = links_of(space, active)) {
    return links;
  }
  mark_holding_links(space, active);
  const std::string owner(kAdministrator);
  const venti::DirEntry entry{.name = std::string(venti::kLinksName),
                              .uid = owner,
                              .gid = owner,
                              .mode = venti::kModeDirectory};
  return create(space, active, entry).node;
}

// If the file cannot be found, the stub stays without a target, and this is tried again.
void FileTree::find_target(Space& space, const NodePointer& stub) {
  if (!stub->is_stub || stub->target) {
    return;
  }
  base::catch_damage([&] {
    const NodePointer links = links_of(space, stub->parent);
    const std::optional<File> file =
        links ? find(space, links, std::to_string(stub->qid)) : std::nullopt;
    if (file && !file->node->is_directory() && !file->node->is_stub) {
      bind_stub(stub, file->node);
    }
  });
}

void FileTree::mark_holding_links(Space& space, NodePointer directory) {
  while (!is_root(*directory) && !locate(space, directory).entry.holds_links) {
    update(space, directory, [](venti::DirEntry& entry) { entry.holds_links = true; });
    directory = directory->parent;
  }
}

void FileTree::link(Space& space, const NodePointer& node, const NodePointer& directory,
                    std::string_view name) {
  node->require_not_lost();
  const NodePointer file = file_of(node);
  if (file->is_linkable) {
    name_orphan(space, file, directory, name);
    return;
  }
  const venti::DirEntry entry = locate(space, file).entry;
  if (file->parent->name != venti::kLinksName) {
    move_behind_stub(space, file);
  } else if (entry.posix.links >= kMostLinks) {
    base::fail(base::ErrorKind::too_many_links, "Too many links");
  } else if (entry.posix.links != 0) {
    update(space, file, [](venti::DirEntry& changed) { ++changed.posix.links; });
  }
  put_in(space, directory, {stub_for(entry, name), {Entry::empty(false, space.block_size())}});
}

// The stub takes the file's very place, so that a listing in progress meets it once.
void FileTree::move_behind_stub(Space& space, const NodePointer& node) {
  const NodePointer links = ensure_links(space);
  const Directory::Found old = locate(space, node);
  Directory parent(space, indexes_, node->parent);
  Loose file{old.entry, {}};
  file.streams.push_back(
      parent.exchange_slot(old.entry.content, Entry::empty(false, space.block_size())));
  if (old.entry.more_attributes) {
    file.streams.push_back(parent.vacate_slot(*old.entry.more_attributes));
  }
  venti::DirEntry stub = stub_for(old.entry, node->name);
  stub.content = old.entry.content;
  node->metadata_block = parent.replace(old, stub);
  mark_holding_links(space, node->parent);

  file.entry.name = std::to_string(old.entry.qid);
  file.entry.posix.links = 2;
  // A repair can leave an old copy of a file beside it.
  if (find(space, links, file.entry.name)) {
    base::fail(base::ErrorKind::not_permitted, "Operation not permitted");
  }
  const auto target = std::make_shared<Node>();
  target->qid = node->qid;
  target->content = node->content;
  put_back(space, target, links, std::move(file));
  space.transaction().on_commit([node, target] {
    hand_over_marks(*node, *target);
    bind_stub(node, target);
  });
}

void FileTree::name_orphan(Space& space, const NodePointer& node, const NodePointer& directory,
                           std::string_view name) {
  const PendingFreeSlot slot = *node->content->pending_free_slot();
  const Entry content = node->content->open(space).entry();
  PendingFreeList(space.transaction()).erase(slot);
  venti::DirEntry entry = *node->orphan;
  entry.name = name;
  put_back(space, node, directory, loose_file(space, std::move(entry), content, {}));
  space.transaction().on_commit([this, node, slot] {
    block_freer_.forget(slot);
    node->removed = false;
    node->is_linkable = false;
    node->orphan.reset();
  });
}

// A count of zero means that the original has dropped it. Such a file stays until a repair.
void FileTree::drop_name(Space& space, const NodePointer& stub) {
  const NodePointer file = file_of(stub);
  const uint32_t links = locate(space, file).entry.posix.links;
  const NodePointer last = links == 2 ? other_stub(*file, stub) : nullptr;
  if (last) {
    move_over_stub(space, file, last);
  } else if (links == 1) {
    remove(space, file);
  } else if (links > 1) {
    update(space, file, [](venti::DirEntry& entry) { --entry.posix.links; });
  }
}

// Many programs rename by a link and an unlink, and their files become ordinary again here.
void FileTree::move_over_stub(Space& space, const NodePointer& file, const NodePointer& stub) {
  Loose moving = take_out(space, file);
  const Directory::Found old = locate(space, stub);
  Directory parent(space, indexes_, stub->parent);
  moving.entry.name = stub->name;
  moving.entry.posix.links = 0;
  moving.entry.content = old.entry.content;
  free_later(space, parent.exchange_slot(old.entry.content, moving.streams[0]));
  if (moving.entry.more_attributes) {
    moving.entry.more_attributes = parent.occupy_slot(moving.streams[1]);
  }
  stub->metadata_block = parent.replace(old, moving.entry);
  space.transaction().on_commit([file, stub] {
    hand_over_marks(*file, *stub);
    stub->content->move_to(stub->parent->content, stub->slot);
    stub->is_stub = false;
    stub->target.reset();
    file->removed = true;
    file->target = stub;
  });
}

// It leaves its own slots for the while, since no epoch may have a block twice.
void FileTree::lend_links(Space& space, const NodePointer& links, const NodePointer& directory,
                          const std::function<void()>& body) {
  const venti::DirEntry own = locate(space, links).entry;
  Directory lender(space, indexes_, links->parent);
  Directory borrower(space, indexes_, directory);
  venti::DirEntry lent = own;
  lent.content = borrower.occupy_slot(lender.exchange_slot(own.content, {}));
  lent.metadata = borrower.occupy_slot(lender.exchange_slot(own.metadata, {}));
  const uint32_t block = borrower.insert(lent);
  body();
  borrower.erase({lent, block});
  lender.exchange_slot(own.content, borrower.vacate_slot(lent.content));
  lender.exchange_slot(own.metadata, borrower.vacate_slot(lent.metadata));
}

}  // namespace fossil
