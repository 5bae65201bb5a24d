#pragma once

#include "fossil/file/files.h"
#include "ninep/attributes.h"

namespace fossil {

struct NewPosixFile {
  std::string name;
  uint32_t mode = 0;  // A DirEntry's.
  uint32_t gid = 0;
  venti::PosixExtras::Special special = venti::PosixExtras::Special::none;
  uint64_t device = 0;
  std::string link_target{};
  uint32_t umask = 0;  // It counts unless the directory has a default access control list.
  uint32_t generation = 0;
  bool is_nameless = false;  // It lasts while it is open, unless it is linked.
};

struct PosixChange {
  struct Time {
    std::optional<base::Timestamp> to{};  // Now, if empty.
  };

  std::optional<uint32_t> mode{};  // Only kPosixModeBits.
  std::optional<uint32_t> uid{};
  std::optional<uint32_t> gid{};
  std::optional<uint64_t> size{};
  std::optional<Time> atime{};
  std::optional<Time> mtime{};
};

constexpr uint32_t kPosixModeBits =
    venti::kModePermissions | venti::kModeSticky | venti::kModeSetUid | venti::kModeSetGid;

using ninep::Existing;
using ninep::Occupant;
using venti::ExtendedAttributes;

// The operations that only POSIX has, for users who have a `posix` part. Like those of Files, each
// is one transaction. Thread-safe.
class PosixFiles {
 public:
  explicit PosixFiles(Files& files) : files_(files), tree_(files.tree_) {}

  // The result is open if `request` is given.
  Files::Found make(base::Wait wait, const User& user, const Handle& directory,
                    const NewPosixFile& file, std::optional<OpenRequest> request);

  void change(base::Wait wait, const User& user, const Handle& file, const PosixChange& change);

  struct Whole {
    NewPosixFile file;
    base::ByteView contents;
    PosixChange change;
  };

  // As `make`, a write and `change` for each, in one transaction.
  void store(base::Wait wait, const User& user, const Handle& directory,
             std::span<const Whole> files);

  // In a time that does not depend on the file's size.
  void move(base::Wait wait, const User& user, const Handle& file, const Handle& directory,
            std::string_view name, Occupant occupant = Occupant::is_replaced);

  void link(base::Wait wait, const User& user, const Handle& file, const Handle& directory,
            std::string_view name);

  // As Files::status, but with a tally, even if that has to be counted. Only a directory may
  // still lack it.
  FileStatus status(base::Wait wait, const Handle& file);

  // Those that the user may see. If `wanted` is given, any others may be left out.
  ExtendedAttributes attributes(base::Wait wait, const User& user, const Handle& file,
                                std::string_view wanted = "");

  // Without a value, removes it.
  void set_attribute(base::Wait wait, const User& user, const Handle& file, const std::string& name,
                     const std::optional<std::string>& value,
                     Existing existing = Existing::may_be_there);

 private:
  FileTree::File add(Space& space, const User& user, const NodePointer& directory,
                     const NewPosixFile& file);
  void change_within(Space& space, const User& user, const Handle& file, const PosixChange& change);
  void require_may_move(Space& space, const User& user, const NodePointer& node,
                        const NodePointer& directory);
  std::optional<uint64_t> count(Space& space, const NodePointer& node, const FileStatus& status);

  Files& files_;
  FileTree& tree_;
};

}  // namespace fossil
