// Directories are never opened. The kernel keeps their listings, and asks by node and cursor.

#include <sys/stat.h>

#include <string>

#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

// Told this once, the kernel asks no more.
void open_directory(Bridge& bridge, Call& call, NodeId /*id*/, fuse_file_info* info) {
  if (bridge.can_do_without_opendir) {
    call.fail(ENOSYS);
  } else {
    call.reply(fuse_reply_open, info);
  }
}

fuse_entry_param entry_for(Bridge& bridge, const Call& call, const NodePointer& directory,
                           const RemotePosixFile::Entry& listed) {
  if (!listed.attributes) {
    fuse_entry_param bare{};
    bare.attr.st_ino = listed.qid.path;
    bare.attr.st_mode = listed.file_type;
    return bare;
  }
  const NodeTable::Place place{directory, listed.name};
  const NodePointer node = bridge.resolver.remember(place, call.caller.uid, *listed.attributes);
  return to_entry(
      bridge.cache.note_name(call.ticket, directory->id, listed.name, {node, *listed.attributes}));
}

void read_directory(Bridge& bridge, Call& call, NodeId id, size_t size, off_t cursor,
                    fuse_file_info* /*info*/) {
  const NodePointer directory = bridge.node(call, id);
  std::string buffer(size, '\0');
  size_t used = 0;
  for (const RemotePosixFile::Entry& listed : bridge.file(call, id)->list_fully(cursor, size)) {
    const char* name = listed.name.c_str();
    if (fuse_add_direntry_plus(nullptr, nullptr, 0, name, nullptr, 0) > size - used) {
      break;
    }
    const fuse_entry_param entry = entry_for(bridge, call, directory, listed);
    used += fuse_add_direntry_plus(nullptr, buffer.data() + used, size - used, name, &entry,
                                   static_cast<off_t>(listed.next_cursor));
  }
  // Nothing else would end it but a new mtime, and that can be set back.
  if (!bridge.cache.attributes(id)) {
    bridge.notifier.expire_soon({{}, {}, {id}});
  }
  call.reply(fuse_reply_buf, buffer.data(), used);
}

void sync_directory(Bridge& bridge, Call& call, NodeId id, int /*data_only*/,
                    fuse_file_info* /*info*/) {
  // Any fid will do, and this directory may have been removed.
  const SharedFile top = bridge.file(call, NodeTable::kRoot);
  const auto start = UnsyncedChanges::Clock::now();
  if (top->is_extended()) {
    top->sync();
  } else {
    bridge.file(call, id)->open_as({.read = true}).file.sync();
  }
  bridge.link.unsynced().note_synced(start);
  call.reply(fuse_reply_err, bridge.link.unsynced().take_loss(id) ? EIO : 0);
}

}  // namespace

void add_listing_operations(fuse_lowlevel_ops& operations) {
  operations.opendir = operation<open_directory, Effect::looks>;
  operations.readdirplus = operation<read_directory, Effect::looks>;
  operations.fsyncdir = operation<sync_directory, Effect::changes>;
}

}  // namespace ninep::fuse
