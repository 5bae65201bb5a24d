#include <memory>

#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

OpenMode to_open_mode(int flags) {
  return {.read = (flags & O_ACCMODE) != O_WRONLY,
          .write = (flags & O_ACCMODE) != O_RDONLY,
          .truncate = (flags & O_TRUNC) != 0,
          .append = (flags & O_APPEND) != 0};
}

void open_file(const Call& call, NodeId id, fuse_file_info* info) {
  const OpenMode mode = to_open_mode(info->flags);
  RemotePosixFile file = unless_gone([&] { return call.file(id)->walk(""); });
  unless_gone([&] { file.open(mode); });
  const auto opened = std::make_shared<OpenFile>(call.bridge.nodes.node(id), std::move(file), mode);
  info->keep_cache = call.bridge.open_files.may_keep_pages(*opened) ? 1 : 0;
  info->fh = call.bridge.open_files.add(call.uid, opened);
  if (fuse_reply_open(call.request, info) != 0) {
    call.bridge.open_files.remove(info->fh);
  }
}

// The kernel takes the name to be free, but another client may have used it since.
RemotePosixFile create_or_open(const RemotePosixFile& directory, const NewFile& wanted, int flags) {
  try {
    return directory.create(wanted, to_open_mode(flags));
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::exists || (flags & O_EXCL) != 0) {
      throw;
    }
  }
  std::optional<RemotePosixFile> file = find_name(directory, wanted.name.c_str());
  if (!file || !S_ISREG(file->attributes().mode)) {
    throw StaleNode();
  }
  file->open(to_open_mode(flags));
  return std::move(*file);
}

void create_file(const Call& call, NodeId parent, const char* name, mode_t permissions,
                 fuse_file_info* info) {
  const NewFile wanted{.name = name, .mode = permissions, .gid = call.gid};
  RemotePosixFile file = create_or_open(*call.file(parent), wanted, info->flags);
  const Attributes attributes = file.attributes();
  const OpenMode mode = to_open_mode(info->flags);
  const auto node = call.bridge.nodes.remember(parent, name, attributes.qid, call.uid, nullptr);
  const auto opened = std::make_shared<OpenFile>(node, std::move(file), mode);
  info->fh = call.bridge.open_files.add(call.uid, opened);
  // A new file that is only written has no use for the page cache. Going round it saves a copy, and
  // the kernel's question about security.capability before each write.
  info->direct_io = !mode.read && attributes.size == 0 ? 1 : 0;
  const fuse_entry_param entry = to_entry(*node, attributes);
  if (fuse_reply_create(call.request, &entry, info) != 0) {
    call.bridge.open_files.remove(info->fh);
    call.bridge.nodes.forget(node->id, 1);
  }
}

void read_file(const Call& call, NodeId /*id*/, size_t size, off_t offset, fuse_file_info* info) {
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): a vector would first fill a megabyte with zeros.
  const auto buffer = std::make_unique_for_overwrite<uint8_t[]>(size);
  const size_t count = call.opened(info)->file()->read(offset, {buffer.get(), size});
  fuse_reply_buf(call.request, reinterpret_cast<const char*>(buffer.get()), count);
}

void write_file(const Call& call, NodeId /*id*/, const char* data, size_t size, off_t offset,
                fuse_file_info* info) {
  const bool appends = (info->flags & O_APPEND) != 0 && info->writepage == 0;
  call.opened(info)->writer(appends).write(offset, base::bytes_of({data, size}));
  fuse_reply_write(call.request, size);
}

void read_directory(const Call& call, NodeId /*id*/, size_t size, off_t cursor,
                    fuse_file_info* info) {
  std::string buffer(size, '\0');
  size_t used = 0;
  for (const auto& entry : call.opened(info)->file()->list(cursor, size)) {
    struct stat status{};
    status.st_ino = entry.qid.path;
    status.st_mode = entry.file_type;
    const size_t needed =
        fuse_add_direntry(call.request, buffer.data() + used, size - used, entry.name.c_str(),
                          &status, static_cast<off_t>(entry.next_cursor));
    if (needed > size - used) {
      break;
    }
    used += needed;
  }
  fuse_reply_buf(call.request, buffer.data(), used);
}

void sync_file(const Call& call, NodeId /*id*/, int /*data_only*/, fuse_file_info* info) {
  call.opened(info)->file()->sync();
  call.succeed();
}

void release_file(const Call& call, NodeId /*id*/, fuse_file_info* info) {
  const std::shared_ptr<OpenFile> opened = call.opened(info);
  call.bridge.open_files.remove(info->fh);
  call.bridge.locks.release_file(*opened);
  call.succeed();
}

}  // namespace

void add_file_operations(fuse_lowlevel_ops& operations) {
  operations.open = operation<open_file>;
  operations.create = operation<create_file>;
  operations.read = operation<read_file>;
  operations.write = operation<write_file>;
  operations.fsync = operation<sync_file>;
  operations.release = operation<release_file>;
  operations.opendir = operation<open_file>;
  operations.readdir = operation<read_directory>;
  operations.fsyncdir = operation<sync_file>;
  operations.releasedir = operation<release_file>;
}

}  // namespace ninep::fuse
