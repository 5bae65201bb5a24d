#include <sys/stat.h>

#include <climits>
#include <cstdio>
#include <cstring>
#include <string>

#include "base/at_end.h"
#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

void reply_entry(Call& call, const Cache::KnownName& known) {
  const fuse_entry_param entry = to_entry(known);
  call.reply(fuse_reply_entry, &entry);
}

void reply_found(Bridge& bridge, Call& call, NodeId parent, const std::string& name,
                 RemotePosixFile::Found found) {
  const Attributes attributes = found.attributes;
  const NodeTable::Place place{bridge.node(call, parent), name};
  const NodePointer node = bridge.resolver.remember(place, call.caller.uid, std::move(found));
  reply_entry(call, bridge.cache.note_name(call.ticket, parent, name, {node, attributes}));
}

// The kernel asks for these two only to open a file by its handle.
void look_up_by_handle(Bridge& bridge, Call& call, NodeId id, bool wants_parent) {
  if (wants_parent) {
    const uint64_t path = bridge.file(call, id)->look_up("..").attributes.qid.path;
    id = path == bridge.node(call, NodeTable::kRoot)->path ? NodeTable::kRoot : path;
  }
  const NodePointer node = bridge.node(call, id);
  const auto [attributes, life] = bridge.attributes(call, node);
  if (attributes.links == 0) {
    throw StaleNode();
  }
  reply_entry(call, {node, attributes, {}, life});
}

void look_up(Bridge& bridge, Call& call, NodeId parent, const char* given) {
  const std::string name = given;
  if (name == "." || name == "..") {
    look_up_by_handle(bridge, call, parent, name == "..");
  } else if (name.size() > NAME_MAX) {
    call.fail(ENAMETOOLONG);
  } else if (const std::optional<Cache::KnownName> known = bridge.cache.look_up(parent, name)) {
    if (known->node) {
      bridge.table.remember({bridge.node(call, parent), name}, known->attributes, false);
    }
    reply_entry(call, *known);
  } else if (auto found = bridge.file(call, parent)->find(name)) {
    reply_found(bridge, call, parent, name, std::move(*found));
  } else {
    reply_entry(call, bridge.cache.note_name(call.ticket, parent, name, {}));
  }
}

// The node may stay, for a handle or the next lookup.
void forget(fuse_req_t request, NodeId id, uint64_t /*lookups*/) {
  (*static_cast<BridgeSlot*>(fuse_req_userdata(request)))->table.drop_cached_files(id);
  fuse_reply_none(request);
}

void make(Bridge& bridge, Call& call, NodeId parent, const NewFile& file) {
  call.take_turn({parent});
  RemotePosixFile::Found made = make_once(call, *bridge.file(call, parent), file, std::nullopt);
  bridge.link.note_change(parent);
  const Attributes attributes = made.attributes;
  const std::optional<Attributes> directory = made.directory;
  const NodeTable::Place place{bridge.node(call, parent), file.name};
  const NodePointer node = bridge.resolver.remember(place, call.caller.uid, std::move(made));
  reply_entry(call, bridge.cache.note_made(call.ticket, place, {node, attributes}, directory));
}

void make_node(Bridge& bridge, Call& call, NodeId parent, const char* name, mode_t mode,
               dev_t device) {
  make(bridge, call, parent, {.name = name, .mode = mode, .device = device});
}

void make_directory(Bridge& bridge, Call& call, NodeId parent, const char* name, mode_t mode) {
  make(bridge, call, parent, {.name = name, .mode = S_IFDIR | mode});
}

void make_symlink(Bridge& bridge, Call& call, const char* target, NodeId parent, const char* name) {
  make(bridge, call, parent, {.name = name, .mode = S_IFLNK | 0777, .link_target = target});
}

// Or it could take the place of a sound file, which no program does after a write has failed.
void require_whole(const NodePointer& node) {
  if (node && node->lacks_writes) {
    base::fail(base::ErrorKind::device_failed, "its last writes were not made");
  }
}

void make_link(Bridge& bridge, Call& call, NodeId id, NodeId parent, const char* name) {
  call.take_turn({parent});
  const NodePointer node = bridge.node(call, id);
  require_whole(node);
  const SharedFile directory = bridge.file(call, parent);
  const SharedFile file = bridge.file(call, id);
  const bool is_new =
      unless_done(call, base::ErrorKind::exists, [&] { directory->link(*file, name); });
  bridge.cache.note_changed(id);
  bridge.cache.note_changed(parent);
  bool is_recorded = false;
  const base::AtEnd end([&] {
    if (!is_recorded) {
      bridge.cache.note_unknown(parent, name);
    }
  });
  call.ticket = bridge.cache.ticket();
  RemotePosixFile::Found found = directory->look_up(name);
  if (!is_new && !node->is(found.attributes)) {
    call.fail(EEXIST);
    return;
  }
  bridge.link.note_change(parent);
  reply_found(bridge, call, parent, name, std::move(found));
  is_recorded = true;
}

void read_link(Bridge& bridge, Call& call, NodeId id) {
  const SharedFile link = bridge.resolver.any_file(bridge.node(call, id), call.caller.uid);
  call.reply(fuse_reply_readlink, unless_gone([&] { return link->read_link(); }).c_str());
}

// Or the directory's own, if it is not known.
NodeId id_at(const Bridge& bridge, const NodeTable::Place& place) {
  const NodePointer node = bridge.table.find_at(*place.parent, place.name);
  return (node ? node : place.parent)->id;
}

template <void (RemotePosixFile::*remove)(std::string_view) const>
void remove_name(Bridge& bridge, Call& call, NodeId parent, const char* name) {
  const NodeTable::Place place{bridge.node(call, parent), name};
  call.take_turn({parent, id_at(bridge, place)});
  const SharedFile directory = bridge.file(call, parent);
  unless_done(call, base::ErrorKind::not_found, [&] { (*directory.*remove)(name); });
  bridge.link.note_change(parent);
  // The cache may have the file's attributes without this name of it.
  bridge.cache.note_changed(id_at(bridge, place));
  bridge.cache.note_removed(parent, name);
  bridge.spare_fids.drop(id_at(bridge, place));
  bridge.table.note_removed(*place.parent, name);
  call.succeed();
}

std::optional<Occupant> occupant_for(unsigned flags) {
  switch (flags) {
    case 0:
      return Occupant::is_replaced;
    case RENAME_NOREPLACE:
      return Occupant::stays;
    case RENAME_EXCHANGE:
      return Occupant::is_exchanged;
    default:
      return std::nullopt;
  }
}

// Whether an earlier try of this call has put the file there.
bool has_moved(Bridge& bridge, const NodeTable::Place& from, const RemotePosixFile& directory,
               const std::string& name) {
  const NodePointer moving = bridge.table.find_at(*from.parent, from.name);
  const auto there = moving ? directory.find(name) : std::nullopt;
  return there && moving->is(there->attributes);
}

void move(Bridge& bridge, Call& call, NodeId parent, const char* name, NodeId new_parent,
          const char* new_name, unsigned flags) {
  const NodeTable::Place from{bridge.node(call, parent), name};
  const NodeTable::Place to{bridge.node(call, new_parent), new_name};
  call.take_turn({parent, new_parent, id_at(bridge, from), id_at(bridge, to)});
  require_whole(bridge.table.find_at(*from.parent, from.name));
  const SharedFile directory = bridge.file(call, parent);
  const SharedFile new_directory = bridge.file(call, new_parent);
  const std::optional<Occupant> occupant = occupant_for(flags);
  // Programs take this errno as their cue to do without the flag.
  if (!occupant || (flags != 0 && !directory->is_extended())) {
    call.fail(EINVAL);
    return;
  }
  if (!call.is_repeat || !has_moved(bridge, from, *new_directory, to.name)) {
    directory->rename(from.name, *new_directory, to.name, *occupant);
  }
  bridge.link.note_change(parent);
  bridge.link.note_change(new_parent);
  bridge.cache.note_changed(id_at(bridge, from));
  bridge.cache.note_changed(id_at(bridge, to));
  bridge.cache.note_moved(from, to, *occupant);
  bridge.spare_fids.drop(id_at(bridge, to));
  bridge.table.note_moved(from, to, *occupant);
  call.succeed();
}

}  // namespace

RemotePosixFile::Found make_once(const Call& call, const RemotePosixFile& directory, NewFile file,
                                 std::optional<OpenMode> mode) {
  file.gid = call.caller.gid;
  file.umask = S_ISLNK(file.mode) ? 0 : call.caller.umask;
  file.generation = call.number();
  std::optional<RemotePosixFile::Found> found;
  if (unless_done(call, base::ErrorKind::exists,
                  [&] { found = directory.make_and_find(file, mode); })) {
    return std::move(*found);
  }
  found = directory.find(file.name);
  if (!found || found->attributes.generation != file.generation) {
    base::fail(base::ErrorKind::exists, "file already exists");
  }
  return mode ? found->file.open_as(*mode) : std::move(*found);
}

void add_name_operations(fuse_lowlevel_ops& operations) {
  operations.lookup = operation<look_up, Effect::looks>;
  operations.forget = forget;
  operations.mknod = operation<make_node, Effect::changes>;
  operations.mkdir = operation<make_directory, Effect::changes>;
  operations.symlink = operation<make_symlink, Effect::changes>;
  operations.link = operation<make_link, Effect::changes>;
  operations.readlink = operation<read_link, Effect::looks>;
  operations.unlink = operation<remove_name<&RemotePosixFile::unlink>, Effect::changes>;
  operations.rmdir = operation<remove_name<&RemotePosixFile::remove_directory>, Effect::changes>;
  operations.rename = operation<move, Effect::changes>;
}

}  // namespace ninep::fuse
