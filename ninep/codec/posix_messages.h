#pragma once

#include "ninep/codec/plan9_messages.h"

// The messages that 9P2000.L adds. posix_fields.h says what their flags and masks mean.

namespace ninep {

constexpr std::string_view kPosixVersion = "9P2000.L";

// Seconds are in two's complement.
struct WireTime {
  uint64_t seconds = 0;
  uint64_t nanoseconds = 0;
  static auto fields(auto& self) { return std::tie(self.seconds, self.nanoseconds); }
};

// A length of 0 reaches to the end of the file, however it grows.
struct WireLock {
  uint64_t start = 0;
  uint64_t length = 0;
  uint32_t process = 0;
  std::string client{};
  static auto fields(auto& self) {
    return std::tie(self.start, self.length, self.process, self.client);
  }
};

struct Rlerror {
  static constexpr uint8_t kType = 7;
  uint32_t error_number = 0;
  static auto fields(auto& self) { return std::tie(self.error_number); }
};

using Tstatfs = FidMessage<8>;

struct Rstatfs {
  static constexpr uint8_t kType = 9;
  uint32_t type = 0;
  uint32_t block_size = 0;
  uint64_t blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t available_blocks = 0;
  uint64_t files = 0;
  uint64_t free_files = 0;
  uint64_t id = 0;
  uint32_t max_name_size = 0;
  static auto fields(auto& self) {
    return std::tie(self.type, self.block_size, self.blocks, self.free_blocks,
                    self.available_blocks, self.files, self.free_files, self.id,
                    self.max_name_size);
  }
};

struct Tlopen {
  static constexpr uint8_t kType = 12;
  uint32_t fid = 0;
  uint32_t flags = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.flags); }
};
using Rlopen = OpenedMessage<13>;

struct Tlcreate {
  static constexpr uint8_t kType = 14;
  uint32_t fid = 0;
  std::string name{};
  uint32_t flags = 0;
  uint32_t mode = 0;
  uint32_t gid = 0;
  static auto fields(auto& self) {
    return std::tie(self.fid, self.name, self.flags, self.mode, self.gid);
  }
};
using Rlcreate = OpenedMessage<15>;

struct Tsymlink {
  static constexpr uint8_t kType = 16;
  uint32_t fid = 0;
  std::string name{};
  std::string target{};
  uint32_t gid = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.name, self.target, self.gid); }
};
using Rsymlink = QidMessage<17>;

struct Tmknod {
  static constexpr uint8_t kType = 18;
  uint32_t fid = 0;
  std::string name{};
  uint32_t mode = 0;
  uint32_t device_major = 0;
  uint32_t device_minor = 0;
  uint32_t gid = 0;
  static auto fields(auto& self) {
    return std::tie(self.fid, self.name, self.mode, self.device_major, self.device_minor, self.gid);
  }
};
using Rmknod = QidMessage<19>;

struct Trename {
  static constexpr uint8_t kType = 20;
  uint32_t fid = 0;
  uint32_t directory_fid = 0;
  std::string name{};
  static auto fields(auto& self) { return std::tie(self.fid, self.directory_fid, self.name); }
};
using Rrename = EmptyMessage<21>;

using Treadlink = FidMessage<22>;

struct Rreadlink {
  static constexpr uint8_t kType = 23;
  std::string target{};
  static auto fields(auto& self) { return std::tie(self.target); }
};

struct Tgetattr {
  static constexpr uint8_t kType = 24;
  uint32_t fid = 0;
  uint64_t wanted = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.wanted); }
};

struct Rgetattr {
  static constexpr uint8_t kType = 25;
  uint64_t valid = 0;
  Qid qid{};
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint64_t links = 0;
  uint64_t device = 0;
  uint64_t size = 0;
  uint64_t block_size = 0;
  uint64_t blocks = 0;
  WireTime atime{};
  WireTime mtime{};
  WireTime ctime{};
  WireTime birth_time{};
  uint64_t generation = 0;
  uint64_t data_version = 0;
  static auto fields(auto& self) {
    return std::tie(self.valid, self.qid, self.mode, self.uid, self.gid, self.links, self.device,
                    self.size, self.block_size, self.blocks, self.atime, self.mtime, self.ctime,
                    self.birth_time, self.generation, self.data_version);
  }
};

struct Tsetattr {
  static constexpr uint8_t kType = 26;
  uint32_t fid = 0;
  uint32_t valid = 0;
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint64_t size = 0;
  WireTime atime{};
  WireTime mtime{};
  static auto fields(auto& self) {
    return std::tie(self.fid, self.valid, self.mode, self.uid, self.gid, self.size, self.atime,
                    self.mtime);
  }
};
using Rsetattr = EmptyMessage<27>;

// An empty name asks for all the names, each ended by a NUL.
struct Txattrwalk {
  static constexpr uint8_t kType = 30;
  uint32_t fid = 0;
  uint32_t new_fid = 0;
  std::string name{};
  static auto fields(auto& self) { return std::tie(self.fid, self.new_fid, self.name); }
};

struct Rxattrwalk {
  static constexpr uint8_t kType = 31;
  uint64_t size = 0;
  static auto fields(auto& self) { return std::tie(self.size); }
};

struct Txattrcreate {
  static constexpr uint8_t kType = 32;
  uint32_t fid = 0;
  std::string name{};
  uint64_t size = 0;
  uint32_t flags = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.name, self.size, self.flags); }
};
using Rxattrcreate = EmptyMessage<33>;

using Treaddir = ReadMessage<40>;
using Rreaddir = DataMessage<41>;

// The data of an Rreaddir is a series of these.
struct DirectoryEntry {
  Qid qid{};
  uint64_t next_offset = 0;
  uint8_t type = 0;  // As in struct dirent.
  std::string name{};
  static auto fields(auto& self) {
    return std::tie(self.qid, self.next_offset, self.type, self.name);
  }
};

struct Tfsync {
  static constexpr uint8_t kType = 50;
  uint32_t fid = 0;
  uint32_t data_only = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.data_only); }
};
using Rfsync = EmptyMessage<51>;

struct Tlock {
  static constexpr uint8_t kType = 52;
  uint32_t fid = 0;
  uint8_t type = 0;
  uint32_t flags = 0;
  WireLock lock{};
  static auto fields(auto& self) { return std::tie(self.fid, self.type, self.flags, self.lock); }
};

struct Rlock {
  static constexpr uint8_t kType = 53;
  uint8_t status = 0;
  static auto fields(auto& self) { return std::tie(self.status); }
};

struct Tgetlock {
  static constexpr uint8_t kType = 54;
  uint32_t fid = 0;
  uint8_t type = 0;
  WireLock lock{};
  static auto fields(auto& self) { return std::tie(self.fid, self.type, self.lock); }
};

struct Rgetlock {
  static constexpr uint8_t kType = 55;
  uint8_t type = 0;
  WireLock lock{};
  static auto fields(auto& self) { return std::tie(self.type, self.lock); }
};

struct Tlink {
  static constexpr uint8_t kType = 70;
  uint32_t directory_fid = 0;
  uint32_t fid = 0;
  std::string name{};
  static auto fields(auto& self) { return std::tie(self.directory_fid, self.fid, self.name); }
};
using Rlink = EmptyMessage<71>;

struct Tmkdir {
  static constexpr uint8_t kType = 72;
  uint32_t fid = 0;
  std::string name{};
  uint32_t mode = 0;
  uint32_t gid = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.name, self.mode, self.gid); }
};
using Rmkdir = QidMessage<73>;

struct Trenameat {
  static constexpr uint8_t kType = 74;
  uint32_t fid = 0;
  std::string name{};
  uint32_t new_directory_fid = 0;
  std::string new_name{};
  static auto fields(auto& self) {
    return std::tie(self.fid, self.name, self.new_directory_fid, self.new_name);
  }
};
using Rrenameat = EmptyMessage<75>;

struct Tunlinkat {
  static constexpr uint8_t kType = 76;
  uint32_t fid = 0;
  std::string name{};
  uint32_t flags = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.name, self.flags); }
};
using Runlinkat = EmptyMessage<77>;

}  // namespace ninep
