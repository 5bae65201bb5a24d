#pragma once

#include <cstdint>

#include "ninep/codec/posix_messages.h"
#include "ninep/file.h"

// What the fields of 9P2000.L's messages mean. Decoding throws `invalid`.

namespace ninep {

constexpr uint32_t kMaxNameSize = 255;
constexpr uint64_t kMaxExtendedAttributeSize = 64 * base::kKiB;

constexpr uint32_t kOpenDirectory = 0200000;
constexpr uint32_t kOpenSynchronous = 04010000;  // O_SYNC or O_DSYNC.
constexpr uint64_t kGetattrBasic = 0x7FF;        // Everything in struct stat.
constexpr uint64_t kGetattrBirthTime = 0x800;
constexpr uint64_t kGetattrGeneration = 0x1000;
constexpr uint64_t kGetattrDataVersion = 0x2000;
constexpr uint64_t kGetattrLacksExtended = uint64_t{1} << 32;  // These two are our own.
constexpr uint64_t kGetattrMayWriteBehind = uint64_t{1} << 33;
constexpr uint32_t kUnlinkDirectory = 0x200;
constexpr uint32_t kXattrCreate = 1;
constexpr uint32_t kXattrReplace = 2;

constexpr uint8_t kLockRead = 0;
constexpr uint8_t kLockWrite = 1;
constexpr uint8_t kLockNone = 2;
constexpr uint32_t kLockFlagBlock = 1;
constexpr uint8_t kLockGranted = 0;
constexpr uint8_t kLockBlocked = 1;
constexpr uint8_t kLockFailed = 2;

// Of lopen and lcreate. Flags that the client's own kernel acts on are ignored.
//
// O_APPEND counts only with O_WRONLY. When v9fs caches, it opens for reading too, and writes pages
// back through that fid at their own offsets, often more than once.
OpenMode decode_open_flags(uint32_t flags);
uint32_t encode_open_flags(OpenMode mode);

WireTime encode_time(base::Timestamp time);
base::Timestamp decode_time(WireTime time);

Rgetattr encode_attributes(const Attributes& attributes);
Attributes decode_attributes(const Rgetattr& reply);

Tsetattr encode_attribute_change(uint32_t fid, const AttributeChange& change);
AttributeChange decode_attribute_change(const Tsetattr& request);

Rstatfs encode_space(const FileSystemSpace& space);
FileSystemSpace decode_space(const Rstatfs& reply);

// Between the S_IFMT bits of a mode and DirectoryEntry::type.
constexpr uint8_t encode_file_type(uint32_t mode) {
  return (mode >> 12) & 0xF;
}

constexpr uint32_t decode_file_type(uint8_t type) {
  return (type & 0xFU) << 12;
}

}  // namespace ninep
