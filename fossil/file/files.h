#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "fossil/file/file_tree.h"
#include "fossil/file/handle.h"
#include "fossil/users/permissions.h"

namespace fossil {

struct OpenRequest {
  uint32_t rights = kMayRead;
  bool truncate = false;
  bool will_remove = false;
  bool append = false;
};

struct FileChange {
  std::optional<std::string> name{};
  std::optional<uint32_t> mode{};  // Only kChangeableModeBits may differ from the old.
  std::optional<uint32_t> mtime{};
  std::optional<uint64_t> size{};
  std::optional<std::string> uid{};
  std::optional<std::string> gid{};
  bool replaces = false;  // Whether the new name may be taken from another file.

  // Sets the name and the owners.
  void rename_and_give(venti::DirEntry& entry) const;
};

constexpr uint32_t kChangeableModeBits =
    venti::kModePermissions | venti::kModeAppend | venti::kModeExclusive | venti::kModeTemporary;

// The file operations that every protocol reaches. Each is one transaction: it happens wholly or
// not at all, also across a crash.
//
// Thread-safe.
class Files {
 public:
  struct Found {
    Handle handle;
    FileStatus status;
  };

  struct Listed {
    FileStatus status;
    uint64_t next_cursor;
  };

  // `make_room` is called, with no lock held, when the disk is full. It returns whether trying
  // again is worth while.
  Files(Volume& volume, FileTree& tree, const base::Clock& clock, std::function<bool()> make_room)
      : volume_(volume), tree_(tree), clock_(clock), make_room_(std::move(make_room)) {}

  Found root(base::Wait wait);

  // ".." never leads out from under `top`, if that is given.
  Found walk(base::Wait wait, const User& user, const Handle& directory, std::string_view name,
             const Node* top = nullptr);

  // The same for a name that is neither "." nor "..". Nothing if there is none, which is much
  // cheaper than an exception.
  std::optional<Found> find(base::Wait wait, const User& user, const Handle& directory,
                            std::string_view name);

  FileStatus status(base::Wait wait, const Handle& file);

  // From the root, for messages.
  std::string path(const Handle& file);

  // Some of the files from `cursor` on, which starts at zero. Empty only at the end, where it
  // throws instead if it has passed over any that cannot be read.
  std::vector<Listed> list(base::Wait wait, const Handle& directory, uint64_t cursor);

  Found open(base::Wait wait, const User& user, const Handle& file, OpenRequest request);

  // The result is open. `mode` is a DirEntry's, and is masked by the directory's permissions.
  Found create(base::Wait wait, const User& user, const Handle& directory, std::string_view name,
               uint32_t mode);

  // Rights were checked when the file was opened.
  size_t read(base::Wait wait, const Handle& file, uint64_t offset, base::MutableByteView buffer);

  // At the end instead if there is no `offset`, or if the file or its opening says so.
  void write(base::Wait wait, const User& user, const Handle& file, std::optional<uint64_t> offset,
             base::ByteView bytes);

  void change(base::Wait wait, const User& user, const Handle& file, const FileChange& change);
  void remove(base::Wait wait, const User& user, const Handle& file);
  uint32_t used_blocks(base::Wait wait);
  const Layout& layout() const { return volume_.layout(); }
  void sync(base::Wait wait) { volume_.sync(wait); }
  bool takes_unsynced_writes() const {
    return !volume_.is_strict() && volume_.is_ready_for_writes();
  }

  // A transaction that makes room, and starts again, if it finds the disk full.
  void run(base::Wait wait, Claim claim, const std::function<void(Space&)>& body);

 private:
  friend class PosixFiles;
  friend class FileRanges;

  struct Write {
    std::optional<uint64_t> offset;
    base::ByteView bytes;
    std::span<const PreparedBlock> prepared;
  };

  // Copying and checksumming are most of a large write, and need no lock.
  std::vector<PreparedBlock> prepare(base::Wait wait, std::optional<uint64_t> offset,
                                     base::ByteView bytes) const;
  void write_bytes(Space& space, const User& user, const Handle& file, const FileStatus& status,
                   const Write& write);

  std::optional<std::vector<FileStatus>> list_block(base::Wait wait, const NodePointer& directory,
                                                    uint64_t block, uint64_t first_slot,
                                                    std::optional<base::Error>& damage);
  std::optional<Found> find_child(Space& space, const User& user, const NodePointer& directory,
                                  std::string_view name);

  // Only what is under /active can change.
  static void require_writable(const User& user, const Node& node);

  // Checks that the user may add a name there, and returns the directory's DirEntry.
  venti::DirEntry require_may_add(Space& space, const User& user, const NodePointer& directory);

  // Gives a new file's DirEntry its times and its modifier.
  void stamp_new(const User& user, venti::DirEntry& entry, uint32_t generation = 0) const;

  // Removes whatever has `name`, if `node` may take its place.
  void clear_name_for(Space& space, const User& user, const Node& node,
                      const NodePointer& directory, std::string_view name);

  Handle open_node(Space& space, const NodePointer& node, const venti::DirEntry& entry,
                   OpenRequest request);
  void resize(Space& space, const User& user, const NodePointer& node, uint64_t size);

  // For any change of contents, which leaves the file with that size and tally.
  void mark_written(Space& space, const User& user, const NodePointer& node,
                    const FileStatus& before, uint64_t size, std::optional<uint64_t> tally);

  void unlink(Space& space, const NodePointer& node);
  void require_may_unlink(Space& space, const User& user, const NodePointer& node);
  void require_free_name(Space& space, const NodePointer& directory, std::string_view name);
  void check_change(Space& space, const User& user, const NodePointer& node,
                    const FileChange& change);
  void mark_modified(Space& space, const User& user, const NodePointer& node);

  Volume& volume_;
  FileTree& tree_;
  const base::Clock& clock_;
  std::function<bool()> make_room_;
};

}  // namespace fossil
