#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "ninep/fuse/bridge.h"
#include "ninep/fuse/newer_kernels.h"
#include "ninep/fuse/privileges.h"

namespace ninep::fuse {
namespace {

// The caller asks again for the rest.
constexpr uint64_t kMostBytesCopiedAtOnce = 256 * base::kMiB;

void read_file(Bridge& bridge, Call& call, NodeId /*id*/, size_t size, off_t offset,
               fuse_file_info* info) {
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): a vector would first fill a megabyte with zeros.
  const auto buffer = std::make_unique_for_overwrite<uint8_t[]>(size);
  const size_t count = bridge.opened(info)->file()->read(offset, {buffer.get(), size});
  call.reply(fuse_reply_buf, reinterpret_cast<const char*>(buffer.get()), count);
}

// Of an append whose answer was lost with its connection. Throws if there is no telling.
bool has_landed(const RemotePosixFile& file, uint64_t size_before, base::ByteView bytes) {
  constexpr uint64_t kMostBytesSearched = 16 * base::kMiB;
  const RemotePosixFile::Found now = file.open_as({.read = true});
  const uint64_t growth = now.attributes.size - std::min(now.attributes.size, size_before);
  base::Bytes tail(std::min(growth, kMostBytesSearched));
  tail.resize(now.file.read(size_before, tail));
  if (std::ranges::equal(tail, bytes)) {
    return true;
  }
  if (growth > kMostBytesSearched ||
      base::text_of(tail).find(base::text_of(bytes)) != std::string_view::npos) {
    base::fail(base::ErrorKind::device_failed, "an append may or may not have been made");
  }
  return false;
}

Attributes append(Bridge& bridge, Call& call, OpenFile& opened, base::ByteView bytes, bool syncs) {
  const SharedFile file = opened.file();
  if (!call.size_before) {
    call.size_before = bridge.table.last_attributes(*opened.node()).size;
  } else if (has_landed(*file, *call.size_before, bytes)) {
    bytes = {};
  }
  return file->put(std::nullopt, bytes, syncs);
}

// The flags are those of this very write, so they also cover RWF_SYNC. O_SYNC includes O_DSYNC.
void store(Bridge& bridge, Call& call, OpenFile& opened, base::ByteView bytes, off_t offset,
           const fuse_file_info& info) {
  const bool syncs = (info.flags & O_DSYNC) != 0;
  const bool appends = (info.flags & O_APPEND) != 0 && info.writepage == 0;
  const bool is_plain = !syncs && !appends && (info.flags & O_DIRECT) == 0;
  if (is_plain && bridge.write_behind.try_hold(opened.shared_from_this(), offset, bytes)) {
    return;
  }
  if (info.writepage == 0) {
    bridge.write_behind.send();
  }
  const auto put = [&] {
    return appends ? append(bridge, call, opened, bytes, syncs)
                   : opened.file()->put(offset, bytes, syncs);
  };
  Node& node = *opened.node();
  Attributes after;
  if (syncs) {
    opened.sync_by([&] { after = put(); });
    bridge.table.note_attributes(node, after);
  } else {
    after = put();
    opened.note_changed(after);
  }
  if (opened.is_uncached && info.writepage == 0 && node.may_have_pages) {
    // Before the kernel learns the new size, or the zeros after the old end would count as data.
    const uint64_t from = appends ? std::min<uint64_t>(offset, after.size - bytes.size()) : offset;
    bridge.notifier.drop_pages(node.id, from, appends ? 0 : bytes.size());
  } else if (!appends && !opened.is_uncached && (info.flags & O_DIRECT) == 0) {
    // The kernel's pages have these bytes. If nobody else has written, they are all still right.
    uint32_t before = after.qid.version - 1;
    node.version.compare_exchange_strong(before, after.qid.version);
  }
  bridge.cache.note_changed(call.ticket, opened.node(), after);
}

void write_file(Bridge& bridge, Call& call, NodeId id, const char* data, size_t size, off_t offset,
                fuse_file_info* info) {
  if (info->writepage != 0) {
    call.set_effect(Effect::in_background);
  }
  const std::shared_ptr<OpenFile> opened = bridge.opened(info);
  const bool has_privileges =
      (bridge.table.last_attributes(*opened->node()).mode & (S_ISUID | S_ISGID)) != 0;
  const auto doubt = [&] {
    opened->node()->is_in_doubt = true;
    bridge.open_files.refresh_soon();
  };
  try {
    // An earlier change may be waiting for this very page.
    if (info->writepage == 0) {
      call.take_turn({id});
    }
    opened->node()->note_growth(offset + size);
    // The server goes by who opened the file, and the kernel by who writes.
    if (has_privileges && is_told_to_clear_privileges()) {
      const SharedFile file = opened->file();
      apply_change(*file, {.permissions = without_privileges(call, file->attributes())});
    }
    store(bridge, call, *opened, base::bytes_of({data, size}), offset, *info);
  } catch (const std::exception&) {
    doubt();
    throw;
  }
  if (has_privileges) {
    bridge.notifier.drop_attributes(id);
  }
  if (!call.reply(fuse_reply_write, size)) {
    doubt();
  }
}

void sync_file(Bridge& bridge, Call& call, NodeId id, int /*data_only*/, fuse_file_info* info) {
  bridge.opened(info)->sync();
  call.reply(fuse_reply_err, bridge.link.unsynced().take_loss(id) ? EIO : 0);
}

void allocate(Bridge& bridge, Call& call, NodeId id, int mode, off_t offset, off_t length,
              fuse_file_info* info) {
  call.take_turn({id});
  const std::shared_ptr<OpenFile> opened = bridge.opened(info);
  opened->node()->note_growth((mode & FALLOC_FL_KEEP_SIZE) == 0 ? offset + length : 0);
  bridge.note_changed(call, *opened, opened->file()->allocate(mode, offset, length));
  if (opened->is_synchronous()) {
    opened->sync();
  }
  call.succeed();
}

void seek(Bridge& bridge, Call& call, NodeId /*id*/, off_t offset, int whence,
          fuse_file_info* info) {
  const std::shared_ptr<OpenFile> opened = bridge.opened(info);
  // What has been written through a mapping is no hole.
  if (opened->node()->mappable_openings > 0) {
    bridge.notifier.drop_pages(opened->node()->id);
  }
  const SharedFile file = opened->file();
  if (const auto place = whence == SEEK_DATA ? file->seek_data(offset) : file->seek_hole(offset)) {
    call.reply(fuse_reply_lseek, static_cast<off_t>(*place));
  } else {
    call.fail(ENXIO);
  }
}

void copy_range(Bridge& bridge, Call& call, NodeId source_id, off_t source_offset,
                fuse_file_info* source_info, NodeId id, off_t offset, fuse_file_info* info,
                size_t length, int /*flags*/) {
  call.take_turn({id});
  const std::shared_ptr<OpenFile> opened = bridge.opened(info);
  const SharedFile source = bridge.opened(source_info)->file();
  uint64_t wanted = std::min<uint64_t>(length, kMostBytesCopiedAtOnce);
  // Or the copy would make its own source longer.
  if (source_id == id) {
    const uint64_t size = source->attributes().size;
    wanted = std::min(wanted, size - std::min<uint64_t>(size, source_offset));
  }
  uint64_t done = 0;
  while (done < wanted && !call.is_abandoned()) {
    const auto [count, attributes] =
        opened->file()->copy_from(offset + done, *source, source_offset + done, wanted - done);
    opened->node()->note_growth(count > 0 ? offset + done + count : 0);
    bridge.note_changed(call, *opened, attributes);
    if (count == 0) {
      break;
    }
    done += count;
  }
  if (opened->is_synchronous()) {
    opened->sync();
  }
  call.reply(fuse_reply_write, done);
}

}  // namespace

void add_data_operations(fuse_lowlevel_ops& operations) {
  operations.read = operation<read_file, Effect::looks>;
  operations.write = operation<write_file, Effect::changes, HeldWrites::are_left_to_it>;
  operations.fsync = operation<sync_file, Effect::changes>;
  operations.fallocate = operation<allocate, Effect::changes>;
  operations.lseek = operation<seek, Effect::looks>;
  operations.copy_file_range = operation<copy_range, Effect::changes>;
}

}  // namespace ninep::fuse
