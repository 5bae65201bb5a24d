#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "base/bytes.h"
#include "ninep/stat.h"

// The messages of 9P2000. Each lists its fields in wire order, once for both directions.

namespace ninep {

constexpr std::string_view kVersion = "9P2000";
constexpr uint16_t kNoTag = 0xFFFF;
constexpr uint32_t kNoFid = 0xFFFF'FFFF;
constexpr uint32_t kNoUid = 0xFFFF'FFFF;
constexpr size_t kMaxWalkNames = 16;
constexpr uint32_t kMinMessageSize = 512;
constexpr uint32_t kMaxMessageSize = base::kMiB;

// By custom, a read or write carries this much less than the message size.
constexpr uint32_t kIoHeaderSize = 24;

// The shapes that several messages share.
template <uint8_t type>
struct EmptyMessage {
  static constexpr uint8_t kType = type;
  static auto fields(auto& /*self*/) { return std::tie(); }
};

template <uint8_t type>
struct FidMessage {
  static constexpr uint8_t kType = type;
  uint32_t fid = 0;
  static auto fields(auto& self) { return std::tie(self.fid); }
};

template <uint8_t type>
struct VersionMessage {
  static constexpr uint8_t kType = type;
  uint32_t message_size = 0;
  std::string version{};
  static auto fields(auto& self) { return std::tie(self.message_size, self.version); }
};

template <uint8_t type>
struct QidMessage {
  static constexpr uint8_t kType = type;
  Qid qid{};
  static auto fields(auto& self) { return std::tie(self.qid); }
};

template <uint8_t type>
struct OpenedMessage {
  static constexpr uint8_t kType = type;
  Qid qid{};
  uint32_t io_unit = 0;
  static auto fields(auto& self) { return std::tie(self.qid, self.io_unit); }
};

template <uint8_t type>
struct ReadMessage {
  static constexpr uint8_t kType = type;
  uint32_t fid = 0;
  uint64_t offset = 0;
  uint32_t count = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.offset, self.count); }
};

template <uint8_t type>
struct DataMessage {
  static constexpr uint8_t kType = type;
  static constexpr uint32_t kDataOffset = 11;
  base::ByteView data{};
  static auto fields(auto& self) { return std::tie(self.data); }
};

using Tversion = VersionMessage<100>;
using Rversion = VersionMessage<101>;

struct Tauth {
  static constexpr uint8_t kType = 102;
  uint32_t auth_fid = 0;
  std::string user{};
  std::string tree{};
  std::optional<uint32_t> uid{};  // As in Tattach.
  static auto fields(auto& self) { return std::tie(self.auth_fid, self.user, self.tree, self.uid); }
};
using Rauth = QidMessage<103>;

struct Tattach {
  static constexpr uint8_t kType = 104;
  uint32_t fid = 0;
  uint32_t auth_fid = kNoFid;
  std::string user{};
  std::string tree{};
  std::optional<uint32_t> uid{};  // On the wire in 9P2000.L alone, where it may be kNoUid.
  static auto fields(auto& self) {
    return std::tie(self.fid, self.auth_fid, self.user, self.tree, self.uid);
  }
};
using Rattach = QidMessage<105>;

struct Rerror {
  static constexpr uint8_t kType = 107;
  std::string message{};
  static auto fields(auto& self) { return std::tie(self.message); }
};

struct Tflush {
  static constexpr uint8_t kType = 108;
  uint16_t old_tag = 0;
  static auto fields(auto& self) { return std::tie(self.old_tag); }
};
using Rflush = EmptyMessage<109>;

struct Twalk {
  static constexpr uint8_t kType = 110;
  uint32_t fid = 0;
  uint32_t new_fid = 0;
  std::vector<std::string> names{};
  static auto fields(auto& self) { return std::tie(self.fid, self.new_fid, self.names); }
};

struct Rwalk {
  static constexpr uint8_t kType = 111;
  std::vector<Qid> qids{};
  static auto fields(auto& self) { return std::tie(self.qids); }
};

struct Topen {
  static constexpr uint8_t kType = 112;
  uint32_t fid = 0;
  uint8_t mode = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.mode); }
};
using Ropen = OpenedMessage<113>;

struct Tcreate {
  static constexpr uint8_t kType = 114;
  uint32_t fid = 0;
  std::string name{};
  uint32_t permissions = 0;
  uint8_t mode = 0;
  static auto fields(auto& self) {
    return std::tie(self.fid, self.name, self.permissions, self.mode);
  }
};
using Rcreate = OpenedMessage<115>;

using Tread = ReadMessage<116>;
using Rread = DataMessage<117>;

struct Twrite {
  static constexpr uint8_t kType = 118;
  uint32_t fid = 0;
  uint64_t offset = 0;
  base::ByteView data{};
  static auto fields(auto& self) { return std::tie(self.fid, self.offset, self.data); }
};

struct Rwrite {
  static constexpr uint8_t kType = 119;
  uint32_t count = 0;
  static auto fields(auto& self) { return std::tie(self.count); }
};

using Tclunk = FidMessage<120>;
using Rclunk = EmptyMessage<121>;
using Tremove = FidMessage<122>;
using Rremove = EmptyMessage<123>;
using Tstat = FidMessage<124>;

struct Rstat {
  static constexpr uint8_t kType = 125;
  Stat stat{};
  static auto fields(auto& self) { return std::tie(self.stat); }
};

struct Twstat {
  static constexpr uint8_t kType = 126;
  uint32_t fid = 0;
  Stat stat{};
  static auto fields(auto& self) { return std::tie(self.fid, self.stat); }
};
using Rwstat = EmptyMessage<127>;

}  // namespace ninep
