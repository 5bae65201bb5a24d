#pragma once

#include "fossil/filesystem/file_system.h"

namespace fossil {

// What the administrator does to files by their paths, with no question of permission. Owners are
// ids. Nothing is durable before a sync. Thread-safe.
class AdminFiles {
 public:
  explicit AdminFiles(FileSystem& file_system)
      : file_system_(file_system), tree_(file_system.tree()) {}

  struct Owned {
    std::string uid;
    std::string gid;
    uint32_t mode;
  };

  FileStatus status(const std::string& path);
  std::vector<FileStatus> list(const std::string& path);

  // Throws `too_large` beyond `limit` bytes.
  std::string read(const std::string& path, uint64_t limit);

  void create(const std::string& path, const Owned& file);
  void create_if_missing(const std::string& path, const Owned& file);

  // In one transaction. `file` is for when there is none yet.
  void replace_contents(const std::string& path, const Owned& file, std::string_view text);

  // The directory and snapshot bits of a mode are ignored. Returns the result.
  FileStatus change(const std::string& path, const FileChange& change);

  void remove(const std::string& path);

  // With everything under it, sound or not. Snapshots and archives can go too, but only whole.
  void remove_all(const std::string& path);
  void remove_all(const NodePointer& top);

  // A transaction that makes room if it must.
  void transact(const std::function<void(Space&)>& body, Claim claim = Claim::ordinary);

 private:
  NodePointer add(Space& space, const std::string& path, const Owned& file);
  bool try_unlink(const NodePointer& node, bool is_damaged);
  void touch(Space& space, const NodePointer& node);

  FileSystem& file_system_;
  FileTree& tree_;
};

// The directory's path and the last name. Throws `invalid` for the root.
std::pair<std::string, std::string> split_last(const std::string& path);

}  // namespace fossil
