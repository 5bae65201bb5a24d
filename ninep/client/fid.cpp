#include "ninep/client/fid.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/text.h"
#include "ninep/client/channel.h"
#include "ninep/codec/codec.h"

namespace ninep {
namespace {

// Either the requests of a transfer or its replies are small, and this many of those fit in any
// socket's buffer.
constexpr size_t kPipelineDepth = 16;

// Large pieces are made a power of two, so that an aligned transfer splits into aligned pieces and
// leaves no sliver.
uint32_t piece_size(uint32_t limit) {
  return limit > 256 * base::kKiB ? std::bit_floor(limit) : limit;
}

// The first of `names`: as many as one Twalk can carry, and at least one if there are any.
std::span<const std::string> next_walk(std::span<const std::string> names, size_t message_size) {
  size_t size = kHeaderSize + 4 + 4 + 2;  // The two fids, and the count of names.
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

Fid::Fid(std::shared_ptr<Channel> channel)
    : channel_(std::move(channel)),
      number_(channel_->allocate_fid()),
      io_unit_(piece_size(channel_->message_size() - kIoHeaderSize)) {}

Fid& Fid::operator=(Fid&& other) noexcept {
  std::swap(channel_, other.channel_);
  std::swap(number_, other.number_);
  std::swap(qid_, other.qid_);
  std::swap(io_unit_, other.io_unit_);
  std::swap(known_to_server_, other.known_to_server_);
  std::swap(open_, other.open_);
  std::swap(appends_, other.appends_);
  return *this;
}

Fid::~Fid() {
  if (!channel_ || channel_->has_ended()) {
    return;
  }
  try {
    // An open file may have locks. Only in our own dialect do others know that they are ending.
    if (known_to_server_ && (!open_ || channel_->is_extended())) {
      channel_->discard_fid(number_);
      return;
    }
    close();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the fid is gone regardless.
  }
  channel_->free_fid(number_);
}

bool Fid::is_connected() const {
  return !channel_->has_ended();
}

void Fid::walk_path(const Fid& start, std::string_view path) {
  std::vector<std::string> names = base::split_path(path);
  std::erase(names, ".");
  qid_ = start.qid_;
  std::span<const std::string> rest = names;
  std::span<const std::string> batch = next_walk(rest, channel_->message_size());
  do {
    const size_t count = walk_names(known_to_server_ ? number_ : start.number_, batch);
    if (count < batch.size()) {
      // A server says why only when the first name fails, so go up to that name and try again.
      batch = batch.first(count);
    } else {
      rest = rest.subspan(count);
      batch = next_walk(rest, channel_->message_size());
    }
  } while (!rest.empty());
}

// Returns how many of the names led somewhere. This file moves only if all did.
size_t Fid::walk_names(uint32_t start, std::span<const std::string> names) {
  const auto reply = channel_->call<Rwalk>(Twalk{start, number_, {names.begin(), names.end()}});
  if (reply.qids.size() > names.size()) {
    channel_->reject("a walk went too far");
  }
  if (reply.qids.empty() && !names.empty()) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  if (reply.qids.size() == names.size()) {
    note_known(names.empty() ? qid_ : reply.qids.back());
  }
  return reply.qids.size();
}

void Fid::note_known(const Qid& qid) {
  qid_ = qid;
  known_to_server_ = true;
}

void Fid::note_opened(const Qid& qid, uint32_t io_unit, bool appends) {
  qid_ = qid;
  open_ = true;
  appends_ = appends || (qid.type & qid_type(kModeAppend)) != 0;
  if (io_unit != 0) {
    io_unit_ = std::min(io_unit_, piece_size(io_unit));
  }
}

size_t Fid::read(uint64_t offset, base::MutableByteView buffer) const {
  size_t done = 0;
  // Most files end in their first piece, so pipelining starts only after a full one.
  bool flowing = false;
  while (done < buffer.size()) {
    const base::MutableByteView rest = buffer.subspan(done);
    const size_t count = read_run(offset + done, flowing ? rest : piece_of(rest, 0, io_unit_));
    if (count == 0) {
      break;
    }
    flowing = count % io_unit_ == 0;
    done += count;
  }
  return done;
}

void Fid::write(uint64_t offset, base::ByteView bytes) const {
  for (size_t done = 0; done < bytes.size();) {
    const size_t count = write_run(offset + done, bytes.subspan(done));
    if (count == 0) {
      base::fail(base::ErrorKind::device_failed, "the server took no bytes at offset {}",
                 offset + done);
    }
    done += count;
  }
}

// Reads the first few pieces of `buffer` together. Returns the size up to the end of the first that
// came back short.
size_t Fid::read_run(uint64_t offset, base::MutableByteView buffer) const {
  std::vector<Exchange> pieces(
      std::min<size_t>(base::divide_up(buffer.size(), io_unit_), kPipelineDepth));
  for (size_t i = 0; i < pieces.size(); ++i) {
    pieces[i].destination = piece_of(buffer, i, io_unit_);
    const auto count = static_cast<uint32_t>(pieces[i].destination.size());
    pieces[i].request = Tread{number_, offset + i * io_unit_, count};
  }
  channel_->run(pieces);
  size_t done = 0;
  for (Exchange& piece : pieces) {
    const size_t count = piece.answer<Rread>().data.size();
    done += count;
    if (count < io_unit_) {
      break;
    }
  }
  return done;
}

size_t Fid::write_run(uint64_t offset, base::ByteView bytes) const {
  // Appends land in the order that the server happens to run them.
  const size_t depth = appends_ ? 1 : kPipelineDepth;
  std::vector<Exchange> pieces(std::min<size_t>(base::divide_up(bytes.size(), io_unit_), depth));
  for (size_t i = 0; i < pieces.size(); ++i) {
    pieces[i].request = Twrite{number_, offset + i * io_unit_, piece_of(bytes, i, io_unit_)};
  }
  channel_->run(pieces);
  size_t done = 0;
  for (Exchange& piece : pieces) {
    const size_t count = piece.answer<Rwrite>().count;
    if (count > std::get<Twrite>(piece.request).data.size()) {
      channel_->reject("it took more bytes than were sent");
    }
    done += count;
    if (count < io_unit_) {
      break;
    }
  }
  return done;
}

void Fid::remove() {
  known_to_server_ = false;
  channel_->call<Rremove>(Tremove{number_});
}

void Fid::close() {
  if (std::exchange(known_to_server_, false)) {
    channel_->call<Rclunk>(Tclunk{number_});
  }
}

}  // namespace ninep
