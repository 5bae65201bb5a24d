#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "base/wait.h"
#include "ninep/attributes.h"
#include "ninep/stat.h"

namespace ninep {

struct OpenMode {
  bool read = false;
  bool write = false;
  bool execute = false;
  bool truncate = false;
  bool remove_on_close = false;
  bool append = false;  // Each write goes to the end, wherever it says.
};

// The fields that a wstat changes. Those that it leaves alone, or repeats as they are, are empty.
struct StatChange {
  std::optional<std::string> name{};
  std::optional<uint32_t> mode{};
  std::optional<uint32_t> mtime{};
  std::optional<uint64_t> length{};
  std::optional<std::string> uid{};
  std::optional<std::string> gid{};

  // Whether a new name may take the place of another file, which the 9P manual forbids.
  bool replaces = false;
};

struct ListedFile {
  Stat stat;
  uint64_t next_cursor = 0;  // Lists the files after this one. Below 2^62.
  uint32_t file_type = 0;    // The S_IFMT bits of its Attributes::mode.
  std::optional<Attributes> attributes{};
};

class PosixFile;
class ExtendedFile;

// What a fid refers to: one file, as one user sees it. The session enforces the protocol's rules
// (which fids are open, and for what); an implementation enforces the file system's.
//
// Thread-safe. Failures throw base::Error. The client gets the usual words for its kind, and its
// own message only if mounts know that too; see wire_error.h. Every call is all or nothing, and may
// throw base::WouldWait when given Wait::no. Destruction never waits; it lets go of an open file
// without removing it.
class File {
 public:
  struct Found {
    std::shared_ptr<File> file;
    Qid qid;

    // Programs share its pages in memory, which only those of one client can do. So while one
    // client has any of it locked, no other may lock it.
    bool is_shared_memory = false;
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

  // The same file, for as long as this object lives.
  virtual PosixFile& posix() = 0;
};

// What 9P2000.L can ask of a file beyond that, under the same contract. Errors reach the client by
// their kind alone. Files passed in come from the same Service.
class PosixFile {
 public:
  virtual ~PosixFile() = default;

  virtual Attributes attributes(base::Wait wait) = 0;
  virtual void change_attributes(base::Wait wait, const AttributeChange& change) = 0;

  // A file of any type in this directory. It is open if `mode` is given, whatever its permissions.
  virtual File::Found make(base::Wait wait, const NewFile& file, std::optional<OpenMode> mode) = 0;

  virtual std::string read_link(base::Wait wait) = 0;

  // Atomically, and in the place of whatever has that name. Every fid of the file follows it.
  virtual void move(base::Wait wait, File& directory, std::string_view name) = 0;

  // Gives this file another name.
  virtual void link(base::Wait wait, File& directory, std::string_view name) = 0;

  // If `wanted` is not empty, any others may be left out.
  virtual std::map<std::string, std::string> extended_attributes(base::Wait wait,
                                                                 std::string_view wanted) = 0;

  // Without a value, removes it.
  virtual void set_extended_attribute(base::Wait wait, const std::string& name,
                                      const std::optional<std::string>& value,
                                      Existing existing) = 0;

  virtual FileSystemSpace space(base::Wait wait) = 0;

  // The same file, for as long as this object lives. Throws `unsupported` if it has no such side.
  virtual ExtendedFile& extended() = 0;
};

// What our own dialect can ask beyond that, under the same contract.
class ExtendedFile {
 public:
  virtual ~ExtendedFile() = default;

  // As File::walk, for a name that a file may have. Nothing if none has it.
  virtual std::optional<File::Found> find(base::Wait wait, std::string_view name) = 0;

  // As File::list, of a directory that need not be open. Of each Stat it gives the name and the
  // qid, and with it the attributes, if the user may see them and they are at hand.
  virtual std::vector<ListedFile> list_fully(base::Wait wait, uint64_t cursor) = 0;

  // New regular files in this directory, which are made private and then given their attributes.
  virtual void store(base::Wait wait, std::span<const WholeFile> files) = 0;

  // Whether a client may tell its program that a write is made before it has sent it: nothing is
  // in sight that would refuse it, and no promise of durability would be broken.
  virtual bool allows_write_behind(base::Wait wait) = 0;

  virtual void append(base::Wait wait, base::ByteView bytes) = 0;
  virtual void move(base::Wait wait, File& directory, std::string_view name, Occupant occupant) = 0;

  // As fallocate(2), lseek(2) and copy_file_range(2) on open files. Nothing stands for ENXIO.
  virtual void allocate(base::Wait wait, uint32_t mode, uint64_t offset, uint64_t length) = 0;
  virtual std::optional<uint64_t> seek(base::Wait wait, uint64_t offset, bool wants_data) = 0;
  virtual uint64_t copy_from(base::Wait wait, uint64_t offset, File& source, uint64_t source_offset,
                             uint64_t length) = 0;

  // A path from this directory to the file with that qid path. It may have to search, so it waits.
  virtual std::string locate(uint64_t qid_path) = 0;

  virtual ServerRun run(base::Wait wait) = 0;
};

// What a client's kernel has checked before it sends a request.
enum class KernelChecks { nothing, modes, modes_and_acls };

// Who an attach says that it is. 9P2000 gives a name; 9P2000.L a name, a number or both.
struct Identity {
  std::string name{};
  std::optional<uint32_t> uid{};
  bool is_posix = false;  // POSIX's rules of permission apply, not Plan 9's.
  KernelChecks kernel_checks = KernelChecks::nothing;
};

// What a listener serves. Thread-safe.
class Service {
 public:
  virtual ~Service() = default;

  virtual File::Found attach(base::Wait wait, const Identity& user, std::string_view tree) = 0;
};

}  // namespace ninep
