#include "ninep/client/remote_file.h"

#include <algorithm>

#include "base/text.h"
#include "ninep/client/channel.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/fields.h"

namespace ninep {
namespace {

// Either the requests of a transfer or its replies are small, and this many of those fit in any
// socket's buffer. So the two sides never both wait to send.
constexpr size_t kPipelineDepth = 16;

// The first of `names`: as many as one Twalk can carry, and at least one if there are any.
std::span<const std::string> next_walk(std::span<const std::string> names, size_t message_size) {
  size_t size = kHeaderSize + 10;
  size_t count = 0;
  for (; count < std::min(names.size(), kMaxWalkNames); ++count) {
    size += 2 + names[count].size();
    if (size > message_size && count > 0) {
      break;
    }
  }
  return names.first(count);
}

template <typename View>
View piece_of(View whole, size_t index, size_t unit) {
  const View rest = whole.subspan(index * unit);
  return rest.first(std::min(rest.size(), unit));
}

}  // namespace

RemoteFile::RemoteFile(std::shared_ptr<Channel> channel)
    : channel_(std::move(channel)),
      fid_(channel_->allocate_fid()),
      io_unit_(channel_->message_size() - kIoHeaderSize) {}

RemoteFile& RemoteFile::operator=(RemoteFile&& other) noexcept {
  std::swap(channel_, other.channel_);
  std::swap(fid_, other.fid_);
  std::swap(qid_, other.qid_);
  std::swap(io_unit_, other.io_unit_);
  std::swap(known_to_server_, other.known_to_server_);
  std::swap(open_, other.open_);
  return *this;
}

RemoteFile::~RemoteFile() {
  if (!channel_) {
    return;
  }
  try {
    channel_->free_fid(fid_);
    close();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the fid is gone regardless.
  }
}

RemoteFile RemoteFile::walk(std::string_view path) const {
  std::vector<std::string> names = base::split_path(path);
  std::erase(names, ".");
  RemoteFile reached(channel_);
  reached.qid_ = qid_;
  std::span<const std::string> rest = names;
  std::span<const std::string> batch = next_walk(rest, channel_->message_size());
  do {
    const size_t count = reached.walk_from(reached.known_to_server_ ? reached.fid_ : fid_, batch);
    if (count < batch.size()) {
      // A server says why only when the first name fails, so go up to that name and try again.
      batch = batch.first(count);
    } else {
      rest = rest.subspan(count);
      batch = next_walk(rest, channel_->message_size());
    }
  } while (!rest.empty());
  return reached;
}

// Returns how many of the names led somewhere. This file moves only if all did.
size_t RemoteFile::walk_from(uint32_t fid, std::span<const std::string> names) {
  const auto reply = channel_->call<Rwalk>(Twalk{fid, fid_, {names.begin(), names.end()}});
  if (reply.qids.size() > names.size()) {
    channel_->reject("a walk went too far");
  }
  if (reply.qids.empty() && !names.empty()) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  if (reply.qids.size() == names.size()) {
    known_to_server_ = true;
    qid_ = names.empty() ? qid_ : reply.qids.back();
  }
  return reply.qids.size();
}

void RemoteFile::open(OpenMode mode) {
  const auto reply = channel_->call<Ropen>(Topen{fid_, encode_open_mode(mode)});
  note_opened(reply.qid, reply.io_unit);
}

RemoteFile RemoteFile::create(std::string_view name, uint32_t permissions, OpenMode mode) const {
  RemoteFile file = walk("");
  const Tcreate request{file.fid_, std::string(name), permissions, encode_open_mode(mode)};
  const auto reply = channel_->call<Rcreate>(request);
  file.note_opened(reply.qid, reply.io_unit);
  return file;
}

void RemoteFile::note_opened(const Qid& qid, uint32_t io_unit) {
  qid_ = qid;
  open_ = true;
  if (io_unit != 0) {
    io_unit_ = std::min(io_unit_, io_unit);
  }
}

size_t RemoteFile::read(uint64_t offset, base::MutableByteView buffer) const {
  size_t done = 0;
  // Most files end in their first piece, so pipelining starts only after a full one.
  bool flowing = false;
  while (done < buffer.size()) {
    const base::MutableByteView rest = buffer.subspan(done);
    const size_t count = read_run(offset + done, flowing ? rest : piece_of(rest, 0, io_unit_));
    if (count == 0) {
      break;
    }
    flowing = !flowing && count == io_unit_;
    done += count;
  }
  return done;
}

void RemoteFile::write(uint64_t offset, base::ByteView bytes) const {
  for (size_t done = 0; done < bytes.size();) {
    const size_t count = write_run(offset + done, bytes.subspan(done));
    if (count == 0) {
      base::fail(base::ErrorKind::device_failed, "the server took no bytes at offset {}",
                 offset + done);
    }
    done += count;
  }
}

// Writes to an append-only file land in the order that the server happens to run them.
size_t RemoteFile::depth() const {
  return (qid_.type & qid_type(kModeAppend)) != 0 ? 1 : kPipelineDepth;
}

// Returns the size up to the end of the first piece that came back short.
size_t RemoteFile::read_run(uint64_t offset, base::MutableByteView buffer) const {
  size_t unbroken = buffer.size();
  const auto make = [&](size_t index) -> Request {
    const auto count = static_cast<uint32_t>(piece_of(buffer, index, io_unit_).size());
    return Tread{fid_, offset + index * io_unit_, count};
  };
  const auto take = [&](size_t index, const Reply& reply) {
    const base::ByteView data = std::get<Rread>(reply).data;
    const base::MutableByteView piece = piece_of(buffer, index, io_unit_);
    const bool whole = note_moved(index, data.size(), piece.size(), unbroken);
    base::copy_bytes(data, piece);
    return whole;
  };
  channel_->pipeline(base::divide_up(buffer.size(), io_unit_), kPipelineDepth, make, take);
  return unbroken;
}

size_t RemoteFile::write_run(uint64_t offset, base::ByteView bytes) const {
  size_t unbroken = bytes.size();
  const auto make = [&](size_t index) -> Request {
    return Twrite{fid_, offset + index * io_unit_, piece_of(bytes, index, io_unit_)};
  };
  const auto take = [&](size_t index, const Reply& reply) {
    const size_t asked = piece_of(bytes, index, io_unit_).size();
    return note_moved(index, std::get<Rwrite>(reply).count, asked, unbroken);
  };
  channel_->pipeline(base::divide_up(bytes.size(), io_unit_), depth(), make, take);
  return unbroken;
}

// Returns whether the piece moved whole. If not, `unbroken` is cut back to where it stopped.
bool RemoteFile::note_moved(size_t index, size_t moved, size_t asked, size_t& unbroken) const {
  if (moved > asked) {
    channel_->reject("it moved more bytes than were asked for");
  }
  if (moved < asked) {
    unbroken = std::min(unbroken, index * io_unit_ + moved);
  }
  return moved == asked;
}

std::vector<Stat> RemoteFile::list() const {
  if (!qid_.is_directory()) {
    base::fail(base::ErrorKind::not_directory, "not a directory");
  }
  if (!open_) {
    RemoteFile opened = walk("");
    opened.open({.read = true});
    return opened.list();
  }
  std::vector<Stat> files;
  for (uint64_t offset = 0;;) {
    const base::ByteView data = channel_->call<Rread>(Tread{fid_, offset, io_unit_}).data;
    if (data.empty()) {
      return files;
    }
    offset += data.size();
    std::ranges::move(decode_entries(data), std::back_inserter(files));
  }
}

Stat RemoteFile::stat() const {
  return channel_->call<Rstat>(Tstat{fid_}).stat;
}

void RemoteFile::change_stat(const StatChange& change) const {
  channel_->call<Rwstat>(Twstat{fid_, encode_stat_change(change)});
}

void RemoteFile::sync() const {
  change_stat({});
}

void RemoteFile::remove() {
  known_to_server_ = false;
  channel_->call<Rremove>(Tremove{fid_});
}

void RemoteFile::close() {
  if (std::exchange(known_to_server_, false)) {
    channel_->call<Rclunk>(Tclunk{fid_});
  }
}

}  // namespace ninep
