// Opening and closing. What is done with a file's bytes is in data_operations.cpp.

#include <fcntl.h>
#include <sys/stat.h>

#include "ninep/fuse/bridge.h"
#include "ninep/fuse/newer_kernels.h"

namespace ninep::fuse {
namespace {

// The page cache would cut an append at a page's end, and another client's could land in between.
// Before Linux 6.6, a file that goes round it cannot be mapped.
bool must_bypass_cache(int flags) {
  return (flags & O_APPEND) != 0 && (flags & O_ACCMODE) != O_RDONLY &&
         ((flags & O_ACCMODE) == O_WRONLY || can_map_uncached_files());
}

void note_use_of_pages(Node& node, const fuse_file_info& info) {
  if (info.direct_io == 0 || (info.flags & O_ACCMODE) != O_WRONLY) {
    node.may_have_pages = true;
  }
}

std::shared_ptr<OpenFile> add_open_file(Bridge& bridge, const Call& call, const NodePointer& node,
                                        SharedFile file, fuse_file_info* info) {
  auto opened = std::make_shared<OpenFile>(
      OpenFile::Parts{bridge.table, bridge.resolver, bridge.link, bridge.log}, node,
      call.caller.uid, info->flags, std::move(file));
  opened->is_uncached = info->direct_io != 0;
  info->fh = bridge.open_files.add(opened);
  return opened;
}

struct Opening {
  SharedFile file;
  Attributes attributes;
};

// Asking the server would show nothing new, or the attributes would have left the cache.
std::optional<Opening> reuse_spare(Bridge& bridge, const Call& call, const Node& node, int flags) {
  if ((flags & (O_ACCMODE | O_TRUNC)) != O_RDONLY || !bridge.link.is_slow()) {
    return std::nullopt;
  }
  SharedFile file = bridge.spare_fids.take(node, call.caller.uid);
  if (!file || !bridge.link.has_heard_everything()) {
    return std::nullopt;
  }
  const std::optional<Cache::KnownAttributes> known = bridge.cache.attributes(node.id);
  return known ? std::optional(Opening{std::move(file), known->attributes}) : std::nullopt;
}

Opening open_fid(Bridge& bridge, const Call& call, const NodePointer& node, int flags) {
  if (std::optional<Opening> spare = reuse_spare(bridge, call, *node, flags)) {
    return std::move(*spare);
  }
  RemotePosixFile::Found found =
      unless_gone([&] { return bridge.file(call, node->id)->open_as(OpenFile::mode_for(flags)); });
  return {std::make_shared<const RemotePosixFile>(std::move(found.file)), found.attributes};
}

void open_file(Bridge& bridge, Call& call, NodeId id, fuse_file_info* info) {
  if ((info->flags & O_TRUNC) != 0) {
    call.set_effect(Effect::changes);
    call.take_turn({id});
  }
  const NodePointer node = bridge.node(call, id);
  info->direct_io = must_bypass_cache(info->flags) ? 1 : 0;
  note_use_of_pages(*node, *info);
  const auto [file, attributes] = open_fid(bridge, call, node, info->flags);
  info->keep_cache = bridge.open_files.may_keep_pages(*node, attributes) ? 1 : 0;
  const std::shared_ptr<OpenFile> opened = add_open_file(bridge, call, node, file, info);
  if ((info->flags & O_TRUNC) != 0) {
    bridge.note_changed(call, *opened, attributes);
  } else {
    bridge.cache.note_attributes(call.ticket, node, attributes);
  }
  if (!call.reply(fuse_reply_open, info)) {
    bridge.open_files.remove(info->fh);
  }
}

// The kernel takes the name to be free, but another client may have used it since. Unless the
// caller may plainly open that file, the kernel has to look at it first.
RemotePosixFile::Found create_or_open(const Call& call, const RemotePosixFile& directory,
                                      const NewFile& wanted, int flags) {
  const OpenMode mode = OpenFile::mode_for(flags);
  while (true) {
    try {
      return make_once(call, directory, wanted, mode);
    } catch (const base::Error& error) {
      if (error.kind() != base::ErrorKind::exists || (flags & O_EXCL) != 0) {
        throw;
      }
    }
    if (const std::optional<RemotePosixFile::Found> found = directory.find(wanted.name)) {
      const Attributes& file = found->attributes;
      if (!S_ISREG(file.mode) || file.uid != call.caller.uid || (file.mode & 0600) != 0600) {
        throw StaleNode();
      }
      return unless_gone([&] { return found->file.open_as(mode); });
    }
  }
}

void create_file(Bridge& bridge, Call& call, NodeId parent, const char* name, mode_t permissions,
                 fuse_file_info* info) {
  call.take_turn({parent});
  const NewFile wanted{.name = name, .mode = permissions, .is_nameless = name == kNamelessFile};
  RemotePosixFile::Found found =
      create_or_open(call, *bridge.file(call, parent), wanted, info->flags);
  bridge.link.note_change(parent);
  const Attributes attributes = found.attributes;
  const NodeTable::Place place =
      wanted.is_nameless ? NodeTable::Place() : NodeTable::Place{bridge.node(call, parent), name};
  const NodePointer node = bridge.resolver.remember(place, call.caller.uid, attributes);
  node->version = attributes.qid.version;
  node->kernel_size = attributes.size;
  // A new file that is only written has no use for the page cache. Going round it saves a copy, and
  // the kernel's question about security.capability.
  const bool is_only_written = (info->flags & O_ACCMODE) == O_WRONLY && attributes.size == 0;
  info->direct_io = is_only_written || must_bypass_cache(info->flags) ? 1 : 0;
  note_use_of_pages(*node, *info);
  // It may be another client's file, which this has just emptied.
  if (!found.directory) {
    bridge.cache.note_changed(node->id);
  }
  const fuse_entry_param entry =
      to_entry(wanted.is_nameless ? Cache::KnownName{node, attributes}
                                  : bridge.cache.note_made(call.ticket, place, {node, attributes},
                                                           found.directory));
  const std::shared_ptr<OpenFile> opened = add_open_file(
      bridge, call, node, std::make_shared<const RemotePosixFile>(std::move(found.file)), info);
  opened->note_changed(attributes);
  // Programs that insist on a new file check their close. A shell's redirection does neither.
  if (is_only_written && (info->flags & O_EXCL) != 0 && found.may_write_behind &&
      bridge.link.is_slow() && (attributes.mode & (S_ISUID | S_ISGID)) == 0) {
    opened->allow_write_behind();
  }
  if (!call.reply(fuse_reply_create, &entry, info)) {
    bridge.open_files.remove(info->fh);
  }
}

// Every write has reached the server by now, but that may since have been restarted.
void close_descriptor(Bridge& bridge, Call& call, NodeId id, fuse_file_info* info) {
  const std::shared_ptr<OpenFile> opened = bridge.opened(info);
  if (opened->has_something_to_lose()) {
    bridge.link.notice_hang_up();
    opened->file();
    bridge.link.note_change(id);
  }
  bridge.locks.note_closing(*opened, info->lock_owner);
  call.succeed();
}

void release_file(Bridge& bridge, Call& call, NodeId /*id*/, fuse_file_info* info) {
  if (const auto opened = bridge.opened(info); bridge.link.is_slow()) {
    if (SharedFile file = opened->reusable_file()) {
      bridge.spare_fids.keep(opened->node(), opened->uid(), std::move(file));
    }
  }
  bridge.locks.note_closed(*bridge.opened(info));
  // First, so that a stalled server does not use up the kernel's room for background requests.
  call.succeed();
  bridge.open_files.remove(info->fh);
  bridge.locks.wake();
}

}  // namespace

void add_file_operations(fuse_lowlevel_ops& operations) {
  operations.open = operation<open_file, Effect::looks>;
  operations.create = operation<create_file, Effect::changes>;
  operations.flush = operation<close_descriptor, Effect::changes>;
  operations.release = operation<release_file, Effect::in_background, HeldWrites::are_left_to_it>;
}

}  // namespace ninep::fuse
