#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/wait.h"
#include "ninep/stat.h"

namespace ninep {

struct OpenMode {
  bool read = false;
  bool write = false;
  bool execute = false;
  bool truncate = false;
  bool remove_on_close = false;
};

// The fields that a wstat changes. Those that it leaves alone, or repeats as they are, are empty.
struct StatChange {
  std::optional<std::string> name{};
  std::optional<uint32_t> mode{};
  std::optional<uint32_t> mtime{};
  std::optional<uint64_t> length{};
  std::optional<std::string> uid{};
  std::optional<std::string> gid{};
};

struct ListedFile {
  Stat stat;
  uint64_t next_cursor = 0;  // Lists the files after this one.
};

// What a fid refers to: one file, as one user sees it. The session enforces the protocol's rules
// (which fids are open, and for what); an implementation enforces the file system's.
//
// Thread-safe. Failures throw base::Error, whose message goes to the client. Every call is all or
// nothing, and may throw base::WouldWait when given Wait::no. Destruction never waits; it lets go
// of an open file without removing it.
class File {
 public:
  struct Found {
    std::shared_ptr<File> file;
    Qid qid;
  };

  virtual ~File() = default;

  // One step, which may be "..". The result is not open.
  virtual Found walk(base::Wait wait, std::string_view name) = 0;

  // The same file, open. This object stays as it is, so fids may share it.
  virtual Found open(base::Wait wait, OpenMode mode) = 0;

  // A new file in this directory, open.
  virtual Found create(base::Wait wait, std::string_view name, uint32_t permissions,
                       OpenMode mode) = 0;

  // Returns how much of `buffer` it filled, which is less than all only at the end of the file.
  virtual size_t read(base::Wait wait, uint64_t offset, base::MutableByteView buffer) = 0;
  virtual void write(base::Wait wait, uint64_t offset, base::ByteView bytes) = 0;

  // Some of the files from `cursor` on, which starts at 0. Empty only at the end.
  virtual std::vector<ListedFile> list(base::Wait wait, uint64_t cursor) = 0;

  virtual Stat stat(base::Wait wait) = 0;
  virtual void change_stat(base::Wait wait, const StatChange& change) = 0;
  virtual void remove(base::Wait wait) = 0;

  // Returns once everything written to the file is durable.
  virtual void sync(base::Wait wait) = 0;
};

// What a listener serves. Thread-safe.
class Service {
 public:
  virtual ~Service() = default;

  virtual File::Found attach(base::Wait wait, std::string_view user, std::string_view tree) = 0;
};

}  // namespace ninep
