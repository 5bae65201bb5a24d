#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ninep/client/fid.h"
#include "ninep/file.h"

namespace ninep {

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

  // All of them but "." and "..". The directory need not be open.
  std::vector<Entry> list() const;

  // The same, but what it has found is in `entries` also if it throws.
  void list_into(std::vector<Entry>& entries) const;

  Attributes attributes() const;
  void change_attributes(const AttributeChange& change) const;
  std::string read_link() const;

  // These act on a name in this directory. A rename replaces whatever has the new name.
  void rename(std::string_view name, const RemotePosixFile& new_directory,
              std::string_view new_name) const;
  void unlink(std::string_view name) const;
  void remove_directory(std::string_view name) const;

  std::vector<std::string> extended_attribute_names() const;
  std::string extended_attribute(std::string_view name) const;
  void set_extended_attribute(std::string_view name, std::string_view value,
                              Existing existing = Existing::may_be_there) const;
  void remove_extended_attribute(std::string_view name) const;

  // Neither waits. `try_lock` returns false if another owner's lock is in the way, and
  // `conflicting_lock` says which.
  bool try_lock(const Lock& lock) const;
  std::optional<Lock> conflicting_lock(const Lock& lock) const;

  // The file must be open.
  void sync() const;

  FileSystemSpace space() const;

 private:
  friend class PosixClient;

  explicit RemotePosixFile(std::shared_ptr<Channel> channel) : Fid(std::move(channel)) {}

  void store_extended_attribute(std::string_view name, std::string_view value,
                                uint32_t flags) const;
};

}  // namespace ninep
