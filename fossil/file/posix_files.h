#pragma once

#include "fossil/file/files.h"

namespace fossil {

// Extended attributes live in the file's DirEntry, which must fit a block. Each takes its name, its
// value and four bytes.
constexpr size_t kMostAttributeBytes = 4096;

struct NewPosixFile {
  std::string name;
  uint32_t mode = 0;  // A DirEntry's.
  uint32_t gid = 0;
  venti::PosixExtras::Special special = venti::PosixExtras::Special::none;
  uint64_t device = 0;
  std::string link_target{};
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

using ExtendedAttributes = std::map<std::string, std::string>;

// The operations that only POSIX has, for users who have a `posix` part. Like those of Files, each
// is one transaction. Thread-safe.
class PosixFiles {
 public:
  explicit PosixFiles(Files& files) : files_(files), tree_(files.tree_) {}

  // The result is open if `request` is given.
  Files::Found make(base::Wait wait, const User& user, const Handle& directory,
                    const NewPosixFile& file, std::optional<OpenRequest> request);

  void change(base::Wait wait, const User& user, const Handle& file, const PosixChange& change);

  // In the place of whatever has that name, in a time that does not depend on its size.
  void move(base::Wait wait, const User& user, const Handle& file, const Handle& directory,
            std::string_view name);

  // Those that the user may see.
  ExtendedAttributes attributes(base::Wait wait, const User& user, const Handle& file);

  // `change` may do anything to the attribute called `name`, and nothing else.
  void change_attribute(base::Wait wait, const User& user, const Handle& file,
                        const std::string& name,
                        const std::function<void(ExtendedAttributes&)>& change);

 private:
  Files& files_;
  FileTree& tree_;
};

}  // namespace fossil
