#include "ninep/codec/posix_fields.h"

#include "ninep/codec/fields.h"

namespace ninep {
namespace {

// The protocol fixes these, whatever the processor.
constexpr uint32_t kFlagAccess = 3;
constexpr uint32_t kFlagTruncate = 01000;
constexpr uint32_t kFlagAppend = 02000;

constexpr uint32_t kSetMode = 0x1;
constexpr uint32_t kSetUid = 0x2;
constexpr uint32_t kSetGid = 0x4;
constexpr uint32_t kSetSize = 0x8;
constexpr uint32_t kSetAtime = 0x10;
constexpr uint32_t kSetMtime = 0x20;
constexpr uint32_t kAtimeGiven = 0x80;
constexpr uint32_t kMtimeGiven = 0x100;

constexpr uint32_t kV9fsMagic = 0x0102'1997;
constexpr uint64_t kSectorSize = 512;

template <typename Field>
std::optional<Field> if_valid(const Tsetattr& request, uint32_t bit, Field value) {
  return (request.valid & bit) != 0 ? std::optional(value) : std::nullopt;
}

}  // namespace

WireTime encode_time(base::Timestamp time) {
  return {static_cast<uint64_t>(time.seconds), time.nanoseconds};
}

base::Timestamp decode_time(WireTime time) {
  if (time.nanoseconds >= base::kNanosecondsPerSecond) {
    base::fail(base::ErrorKind::invalid, "illegal time: {} nanoseconds", time.nanoseconds);
  }
  return {static_cast<int64_t>(time.seconds), static_cast<uint32_t>(time.nanoseconds)};
}

OpenMode decode_open_flags(uint32_t flags) {
  const uint32_t access = flags & kFlagAccess;
  // Linux's fourth kind of access, which is for ioctl alone, needs both permissions.
  return {
      .read = access != 1,
      .write = access != 0,
      .truncate = (flags & kFlagTruncate) != 0,
      .append = access == 1 && (flags & kFlagAppend) != 0,
  };
}

uint32_t encode_open_flags(OpenMode mode) {
  const uint32_t access = encode_open_mode({.read = mode.read, .write = mode.write});
  return access | (mode.truncate ? kFlagTruncate : 0) | (mode.append ? kFlagAppend : 0);
}

Rgetattr encode_attributes(const Attributes& attributes) {
  return {
      .valid = kGetattrBasic | kGetattrBirthTime | kGetattrGeneration | kGetattrDataVersion |
               (attributes.lacks_extended_attributes ? kGetattrLacksExtended : 0),
      .qid = attributes.qid,
      .mode = attributes.mode,
      .uid = attributes.uid,
      .gid = attributes.gid,
      .links = attributes.links,
      .device = attributes.device,
      .size = attributes.size,
      .block_size = kPreferredTransferSize,
      .blocks = base::divide_up(attributes.stored_bytes, kSectorSize),
      .atime = encode_time(attributes.atime),
      .mtime = encode_time(attributes.mtime),
      .ctime = encode_time(attributes.ctime),
      .birth_time = encode_time(attributes.birth_time),
      .generation = attributes.generation,
      .data_version = attributes.qid.version,
  };
}

Attributes decode_attributes(const Rgetattr& reply) {
  return {
      .qid = reply.qid,
      .mode = reply.mode,
      .uid = reply.uid,
      .gid = reply.gid,
      .device = reply.device,
      .size = reply.size,
      .atime = decode_time(reply.atime),
      .mtime = decode_time(reply.mtime),
      .ctime = decode_time(reply.ctime),
      .links = static_cast<uint32_t>(reply.links),
      .stored_bytes = reply.blocks * kSectorSize,
      .birth_time = decode_time(reply.birth_time),
      .generation = static_cast<uint32_t>(reply.generation),
      .lacks_extended_attributes = (reply.valid & kGetattrLacksExtended) != 0,
  };
}

Tsetattr encode_attribute_change(uint32_t fid, const AttributeChange& change) {
  Tsetattr request{.fid = fid};
  const auto take = [&request]<typename Field>(const std::optional<Field>& field, uint32_t bit) {
    request.valid |= field ? bit : 0;
    return field.value_or(Field{});
  };
  request.mode = take(change.permissions, kSetMode);
  request.uid = take(change.uid, kSetUid);
  request.gid = take(change.gid, kSetGid);
  request.size = take(change.size, kSetSize);
  request.atime = encode_time(take(take(change.atime, kSetAtime).to, kAtimeGiven));
  request.mtime = encode_time(take(take(change.mtime, kSetMtime).to, kMtimeGiven));
  return request;
}

AttributeChange decode_attribute_change(const Tsetattr& request) {
  // A time that is not marked as given may hold anything.
  const auto time_change = [&request](uint32_t set, uint32_t given, WireTime time) {
    const bool is_given = (request.valid & (set | given)) == (set | given);
    return if_valid(request, set, is_given ? TimeChange{decode_time(time)} : TimeChange{});
  };
  return {
      .permissions = if_valid(request, kSetMode, request.mode & 07777),
      .uid = if_valid(request, kSetUid, request.uid),
      .gid = if_valid(request, kSetGid, request.gid),
      .size = if_valid(request, kSetSize, request.size),
      .atime = time_change(kSetAtime, kAtimeGiven, request.atime),
      .mtime = time_change(kSetMtime, kMtimeGiven, request.mtime),
  };
}

// There is no table of inodes to run out of, which counts of 0 say by custom.
Rstatfs encode_space(const FileSystemSpace& space) {
  return {
      .type = kV9fsMagic,
      .block_size = space.block_size,
      .blocks = space.blocks,
      .free_blocks = space.free_blocks,
      .available_blocks = space.available_blocks,
      .max_name_size = kMaxNameSize,
  };
}

FileSystemSpace decode_space(const Rstatfs& reply) {
  return {reply.block_size, reply.blocks, reply.free_blocks, reply.available_blocks};
}

}  // namespace ninep
