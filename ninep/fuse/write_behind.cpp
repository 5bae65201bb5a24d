#include "ninep/fuse/write_behind.h"

namespace ninep::fuse {
namespace {

constexpr size_t kMostHeldBytes = 512 * base::kKiB;
constexpr std::chrono::milliseconds kLongestHold{200};

bool only_sets_times(const AttributeChange& change) {
  return change.mtime && change.mtime->to && !change.permissions && !change.uid && !change.gid &&
         !change.size;
}

}  // namespace

bool WriteBehind::try_hold(const std::shared_ptr<OpenFile>& opened, uint64_t offset,
                           base::ByteView bytes) {
  if (!opened->may_write_behind() || opened->node()->may_have_pages ||
      offset + bytes.size() > kMostBytesBehind) {
    return false;
  }
  const base::Lock lock(mutex_);
  const size_t held_bytes = held_ ? held_->bytes.size() : 0;
  const bool follows = !held_ || (held_->opened == opened && held_->offset + held_bytes == offset);
  if (!follows || held_bytes + bytes.size() > kMostHeldBytes || !opened->may_write_behind()) {
    return false;
  }
  if (!held_) {
    held_ = {opened, offset};
    timer_.run_within(kLongestHold);
  }
  base::Writer(held_->bytes).bytes(bytes);
  return true;
}

std::optional<Attributes> WriteBehind::send_and_stamp(NodeId id, uint32_t uid,
                                                      const AttributeChange& change) {
  const base::Lock lock(mutex_);
  if (!held_) {
    return std::nullopt;
  }
  OpenFile& opened = *held_->opened;
  const bool stamps = opened.node()->id == id && opened.uid() == uid && only_sets_times(change);
  std::optional<Attributes> stamped;
  try {
    stamped = write(*held_, stamps ? std::optional(change) : std::nullopt);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    cache_.note_changed(opened.node()->id);
    opened.fail(error);
  }
  held_.reset();
  return stamped;
}

std::optional<Attributes> WriteBehind::write(const Held& held,
                                             const std::optional<AttributeChange>& stamp) {
  const Cache::Ticket ticket = cache_.ticket();
  const SharedFile file = held.opened->file();
  const RemotePosixFile::Stamped result =
      stamp ? file->put_and_stamp(held.offset, held.bytes, *stamp)
            : RemotePosixFile::Stamped{file->put(held.offset, held.bytes, false)};
  held.opened->note_changed(result.attributes);
  if (result.is_stamped) {
    return result.attributes;
  }
  cache_.note_changed(ticket, held.opened->node(), result.attributes);
  return std::nullopt;
}

void WriteBehind::send_unasked() {
  try {
    send();
  } catch (const std::exception&) {
    timer_.run_within(kLongestHold);
  }
}

}  // namespace ninep::fuse
