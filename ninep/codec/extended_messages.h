#pragma once

#include <vector>

#include "ninep/codec/posix_messages.h"

// The messages that our own dialect adds to 9P2000.L. Each that changes or finds a file also brings
// its attributes, which a mount always needs next. doc/protocol.md describes them.

namespace ninep {

constexpr std::string_view kExtendedVersion = "9P2000.L.fossilfs";

// So that the largest write of a kernel's, which may be an append, stays in one piece.
constexpr uint32_t kMaxExtendedMessageSize = kMaxMessageSize + 4 * base::kKiB;

template <uint8_t type>
struct AttributesMessage {
  static constexpr uint8_t kType = type;
  Rgetattr attributes{};
  static auto fields(auto& self) { return std::tie(self.attributes); }
};

// An attach by a kernel that checks permissions itself.
struct Tmount {
  static constexpr uint8_t kType = 200;
  uint32_t fid = 0;
  std::string user{};
  std::string tree{};
  uint32_t uid = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.user, self.tree, self.uid); }
};

struct Rmount {
  static constexpr uint8_t kType = 201;
  Qid qid{};
  uint64_t run = 0;
  uint64_t last_clean_run = 0;
  WireTime start{};
  std::string process{};
  static auto fields(auto& self) {
    return std::tie(self.qid, self.run, self.last_clean_run, self.start, self.process);
  }
};

struct Tlookup {
  static constexpr uint8_t kType = 202;
  uint32_t fid = 0;
  uint32_t new_fid = 0;
  std::string name{};
  static auto fields(auto& self) { return std::tie(self.fid, self.new_fid, self.name); }
};
using Rlookup = AttributesMessage<203>;

constexpr uint32_t kNotOpened = UINT32_MAX;

// A file of any type. An empty name makes a regular file that has none.
struct Tmake {
  static constexpr uint8_t kType = 204;
  uint32_t fid = 0;
  uint32_t new_fid = 0;
  std::string name{};
  uint32_t flags = kNotOpened;
  uint32_t mode = 0;
  uint32_t umask = 0;
  uint32_t gid = 0;
  uint32_t generation = 0;
  uint64_t device = 0;
  std::string target{};
  static auto fields(auto& self) {
    return std::tie(self.fid, self.new_fid, self.name, self.flags, self.mode, self.umask, self.gid,
                    self.generation, self.device, self.target);
  }
};

struct Rmake {
  static constexpr uint8_t kType = 205;
  Rgetattr attributes{};
  Rgetattr directory{};
  static auto fields(auto& self) { return std::tie(self.attributes, self.directory); }
};

struct Topenas {
  static constexpr uint8_t kType = 206;
  uint32_t fid = 0;
  uint32_t new_fid = 0;
  uint32_t flags = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.new_fid, self.flags); }
};
using Ropenas = AttributesMessage<207>;

struct Tchange {
  static constexpr uint8_t kType = 208;
  Tsetattr change{};
  static auto fields(auto& self) { return std::tie(self.change); }
};
using Rchange = AttributesMessage<209>;

constexpr uint64_t kAtEnd = UINT64_MAX;

// All of the data or none. The offset may be kAtEnd.
struct Tput {
  static constexpr uint8_t kType = 210;
  uint32_t fid = 0;
  uint64_t offset = 0;
  uint8_t syncs = 0;
  base::ByteView data{};
  static auto fields(auto& self) { return std::tie(self.fid, self.offset, self.syncs, self.data); }
};
using Rput = AttributesMessage<211>;

struct Tmove {
  static constexpr uint8_t kType = 212;
  Trenameat names{};
  uint8_t occupant = 0;
  static auto fields(auto& self) { return std::tie(self.names, self.occupant); }
};
using Rmove = EmptyMessage<213>;

struct Tallocate {
  static constexpr uint8_t kType = 214;
  uint32_t fid = 0;
  uint32_t mode = 0;
  uint64_t offset = 0;
  uint64_t length = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.mode, self.offset, self.length); }
};
using Rallocate = AttributesMessage<215>;

struct Tseek {
  static constexpr uint8_t kType = 216;
  uint32_t fid = 0;
  uint64_t offset = 0;
  uint8_t wants_data = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.offset, self.wants_data); }
};

// The offset is kAtEnd if there is no such place.
struct Rseek {
  static constexpr uint8_t kType = 217;
  uint64_t offset = 0;
  static auto fields(auto& self) { return std::tie(self.offset); }
};

struct Tcopy {
  static constexpr uint8_t kType = 218;
  uint32_t fid = 0;
  uint64_t offset = 0;
  uint32_t source_fid = 0;
  uint64_t source_offset = 0;
  uint64_t length = 0;
  static auto fields(auto& self) {
    return std::tie(self.fid, self.offset, self.source_fid, self.source_offset, self.length);
  }
};

struct Rcopy {
  static constexpr uint8_t kType = 219;
  uint64_t count = 0;
  Rgetattr attributes{};
  static auto fields(auto& self) { return std::tie(self.count, self.attributes); }
};

struct Tlocate {
  static constexpr uint8_t kType = 220;
  uint32_t fid = 0;
  uint64_t qid_path = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.qid_path); }
};

struct Rlocate {
  static constexpr uint8_t kType = 221;
  std::string path{};
  static auto fields(auto& self) { return std::tie(self.path); }
};

// As Treaddir, of a directory that need not be open.
struct Tlist {
  static constexpr uint8_t kType = 222;
  uint32_t fid = 0;
  uint64_t offset = 0;
  uint32_t count = 0;
  static auto fields(auto& self) { return std::tie(self.fid, self.offset, self.count); }
};
using Rlist = DataMessage<223>;

// The data of an Rlist is a series of these. The attributes may have nothing valid.
struct ListedEntry {
  DirectoryEntry entry{};
  Rgetattr attributes{};
  static auto fields(auto& self) { return std::tie(self.entry, self.attributes); }
};

// It is answered once others have changed something, and says that the last answer has been acted
// on.
struct Twatch {
  static constexpr uint8_t kType = 224;
  static auto fields(auto& /*self*/) { return std::tie(); }
};

struct ChangedFile {
  uint64_t path = 0;
  uint8_t has_lost_name = 0;
  static auto fields(auto& self) { return std::tie(self.path, self.has_lost_name); }
};

struct Rwatch {
  static constexpr uint8_t kType = 225;
  uint8_t is_everything = 0;
  std::vector<ChangedFile> files{};
  static auto fields(auto& self) { return std::tie(self.is_everything, self.files); }
};

// The most files that one Tstore or Tfetch may name.
constexpr size_t kMostFilesAtOnce = 64;

// The most that a file takes in either besides its contents.
constexpr size_t kBytesForEachWholeFile = 512;

// Makes regular files in a directory, each with all of its contents and attributes, or makes none.
struct Tstore {
  static constexpr uint8_t kType = 226;
  uint32_t fid = 0;
  base::ByteView data{};
  static auto fields(auto& self) { return std::tie(self.fid, self.data); }
};
using Rstore = EmptyMessage<227>;

// The data of a Tstore is a series of these.
struct StoredFile {
  Tsetattr change{};  // Its fid means nothing.
  std::string name{};
  base::ByteView contents{};
  static auto fields(auto& self) { return std::tie(self.change, self.name, self.contents); }
};

struct FetchedName {
  std::string name{};
  static auto fields(auto& self) { return std::tie(self.name); }
};

// Reads regular files of a directory whole.
struct Tfetch {
  static constexpr uint8_t kType = 228;
  uint32_t fid = 0;
  uint32_t count = 0;
  std::vector<FetchedName> names{};
  static auto fields(auto& self) { return std::tie(self.fid, self.count, self.names); }
};
using Rfetch = DataMessage<229>;

// The data of an Rfetch is one of these for each name, as far as there is room.
struct FetchedFile {
  Rgetattr attributes{};  // From after the reading. Nothing is valid if that failed.
  base::ByteView contents{};
  static auto fields(auto& self) { return std::tie(self.attributes, self.contents); }
};

// More flags for Tlock.
constexpr uint32_t kLockFlagFlock = 0x100;
constexpr uint32_t kLockFlagClosing = 0x200;  // The fid's other locks may be about to end.
constexpr uint32_t kLockFlagGiveUp = 0x400;   // It no longer waits; nothing else is done.

// More statuses for Rlock, and three bits that may be added to kLockGranted.
constexpr uint8_t kLockSoon = 3;  // What is in the way may be about to end.
constexpr uint8_t kLockDeadlock = 4;
constexpr uint8_t kLockMayPassOn = 0x20;    // The next holder may be another client.
constexpr uint8_t kLockAfterOthers = 0x40;  // Another client has used locks since the last grant.
constexpr uint8_t kLockStillHeld = 0x80;    // The owner has some lock on the file.
constexpr uint8_t kLockNews = kLockMayPassOn | kLockAfterOthers | kLockStillHeld;

}  // namespace ninep
