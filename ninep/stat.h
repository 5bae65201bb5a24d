#pragma once

#include <cstdint>
#include <string>

namespace ninep {

// Bits of a mode above the nine for permissions. The top eight are also a qid's type.
constexpr uint32_t kModeDirectory = 0x8000'0000;
constexpr uint32_t kModeAppend = 0x4000'0000;
constexpr uint32_t kModeExclusive = 0x2000'0000;
constexpr uint32_t kModeTemporary = 0x0400'0000;
constexpr uint32_t kModeSymlink = 0x0200'0000;  // As in plan9port. The file holds the target.
constexpr uint32_t kModePermissions = 0777;

constexpr uint8_t qid_type(uint32_t mode) {
  return static_cast<uint8_t>(mode >> 24);
}

struct Qid {
  uint8_t type = 0;
  uint32_t version = 0;
  uint64_t path = 0;

  bool is_directory() const { return (type & qid_type(kModeDirectory)) != 0; }
  bool operator==(const Qid&) const = default;
};

struct Stat {
  uint16_t type = 0;
  uint32_t device = 0;
  Qid qid{};
  uint32_t mode = 0;
  uint32_t atime = 0;
  uint32_t mtime = 0;
  uint64_t length = 0;
  std::string name{};
  std::string uid{};
  std::string gid{};
  std::string muid{};

  bool operator==(const Stat&) const = default;
};

}  // namespace ninep
