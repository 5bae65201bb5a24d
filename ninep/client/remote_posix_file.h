#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ninep/client/fid.h"
#include "ninep/file.h"

namespace ninep {

struct DirectoryEntry;
struct Rgetattr;

// A fid on a 9P2000.L server. See Fid for reading, writing, closing and thread safety.
//
// The server's errors are thrown with the kind of their number and strerror's text.
class RemotePosixFile : public Fid {
 public:
  struct Entry {
    std::string name;
    Qid qid;
    uint32_t file_type = 0;  // The S_IFMT bits of its mode, or 0 if the server does not say.
    uint64_t next_cursor = 0;
    std::optional<Attributes> attributes{};
  };

  struct Lock {
    enum class Type { read, write, unlock };

    Type type = Type::unlock;
    uint64_t start = 0;
    uint64_t length = 0;  // 0 reaches to any end.

    // Together these name the owner, whose own locks never stand in its way.
    uint32_t process = 0;
    std::string client{};
  };

  struct Found;

  // A new fid for the file at `path` below this one. The path may have any number of elements;
  // with none, it is this file. Symbolic links are not followed.
  RemotePosixFile walk(std::string_view path) const;

  // `append` counts only without `read`.
  void open(OpenMode mode);

  // A new regular file in this directory, open. Throws `exists` if the name is taken.
  RemotePosixFile create(const NewFile& file, OpenMode mode) const;

  // A new file of any type in this directory.
  Qid make(const NewFile& file) const;

  // Some of the entries of this open directory from `cursor` on, which starts at 0. Empty only at
  // the end. "." and ".." may be among them; every other name is one that a file may have.
  std::vector<Entry> list(uint64_t cursor, size_t byte_limit = kListingSize) const;

  // All of them but "." and "..". The directory need not be open, and if it is not they may have
  // attributes.
  std::vector<Entry> list() const;

  // The same, but what it has found is in `entries` also if it throws.
  void list_into(std::vector<Entry>& entries) const;

  Attributes attributes() const;
  void change_attributes(const AttributeChange& change) const;
  std::string read_link() const;

  // These act on a name in this directory.
  void rename(std::string_view name, const RemotePosixFile& new_directory,
              std::string_view new_name, Occupant occupant = Occupant::is_replaced) const;
  void link(const RemotePosixFile& file, std::string_view name) const;
  void unlink(std::string_view name) const;
  void remove_directory(std::string_view name) const;

  std::vector<std::string> extended_attribute_names() const;
  std::string extended_attribute(std::string_view name) const;
  std::map<std::string, std::string> extended_attributes() const;
  void set_extended_attribute(std::string_view name, std::string_view value,
                              Existing existing = Existing::may_be_there) const;
  void remove_extended_attribute(std::string_view name) const;

  // Neither waits. `try_lock` returns false if another owner's lock is in the way, and
  // `conflicting_lock` says which.
  bool try_lock(const Lock& lock) const;
  std::optional<Lock> conflicting_lock(const Lock& lock) const;

  // The same with the flags of a Tlock, and the status of its reply.
  uint8_t ask_for_lock(const Lock& lock, uint32_t flags) const;

  // The file must be open.
  void sync() const;

  FileSystemSpace space() const;

  // The rest takes one round trip in our own dialect. Without it, what 9P2000.L can do takes
  // several, and the others throw `unsupported`. They are in remote_extended_file.cpp.
  bool is_extended() const;

  // If there is no such name, the first throws and the second returns nothing.
  Found look_up(std::string_view name) const;
  std::optional<Found> find(std::string_view name) const;

  // As `list`, of a directory that need not be open, and with the attributes of most entries.
  std::vector<Entry> list_fully(uint64_t cursor, size_t byte_limit = kListingSize) const;

  // The result is open if `mode` is given.
  Found make_and_find(const NewFile& file, std::optional<OpenMode> mode) const;

  // A new fid for this file, open.
  Found open_as(OpenMode mode) const;

  // These return the file's attributes afterwards. Without an offset, `put` appends.
  Attributes change(const AttributeChange& change) const;
  Attributes put(std::optional<uint64_t> offset, base::ByteView bytes, bool syncs) const;
  Attributes allocate(uint32_t mode, uint64_t offset, uint64_t length) const;
  std::pair<uint64_t, Attributes> copy_from(uint64_t offset, const RemotePosixFile& source,
                                            uint64_t source_offset, uint64_t length) const;

  struct Stamped {
    Attributes attributes;
    bool is_stamped = false;
  };

  // As `put`, with a change that sets the mtime, in one round trip of our own dialect. The change
  // may be refused or come too early, and is then to be made again.
  Stamped put_and_stamp(uint64_t offset, base::ByteView bytes, const AttributeChange& stamp) const;

  // These two work on up to kMostFilesAtOnce small files of this directory, which must fit one
  // message together. The first makes all or none.
  void store_all(std::span<const WholeFile> files) const;

  // Passes on the contents of each file, by its position, that is still as it was listed. It says
  // nothing of the others.
  void fetch_all(std::span<const Entry> files,
                 const std::function<void(size_t, base::ByteView)>& consume) const;

  // As lseek(2) on an open file; nothing stands for ENXIO. Without the dialect, all is data.
  std::optional<uint64_t> seek_data(uint64_t offset) const { return seek(offset, true); }
  std::optional<uint64_t> seek_hole(uint64_t offset) const { return seek(offset, false); }

  // A path from this directory to the file with that qid path. Throws `not_found`.
  std::string locate(uint64_t qid_path) const;

 private:
  friend class PosixClient;

  explicit RemotePosixFile(std::shared_ptr<Channel> channel) : Fid(std::move(channel)) {}

  void store_extended_attribute(std::string_view name, std::string_view value,
                                uint32_t flags) const;
  uint32_t number_of(const RemotePosixFile& other) const;
  Entry checked_entry(DirectoryEntry entry, uint64_t cursor) const;
  void require_extended() const;
  std::optional<uint64_t> seek(uint64_t offset, bool wants_data) const;
  static Found found(RemotePosixFile file, const Rgetattr& reply, std::optional<OpenMode> mode);
};

struct RemotePosixFile::Found {
  RemotePosixFile file;
  Attributes attributes;
  std::optional<Attributes> directory{};  // Of a new file: those of its directory afterwards.
  bool may_write_behind = false;
};

}  // namespace ninep
