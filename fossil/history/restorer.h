#pragma once

#include <stop_token>

#include "base/mutex.h"
#include "fossil/filesystem/admin_files.h"

namespace fossil {

struct RestoreRequest {
  // A path in a snapshot or an archive, or "vac:SCORE" with or without "/PATH".
  std::string from;

  // By default, the same path in /active. The copy goes inside if this ends in "/", or if a file
  // would otherwise replace a directory, or a part the whole of /active. Missing directories are
  // made.
  std::optional<std::string> to{};

  bool replaces = false;
};

struct Restored {
  std::string path;
  std::optional<std::string> replaced_at{};  // Where a new snapshot has what was there before.
};

// Brings files back into /active. The copy is built aside, in /.restore, and then moved into place,
// so it appears whole or not at all. Thread-safe.
class Restorer {
 public:
  explicit Restorer(FileSystem& file_system) : file_system_(file_system), files_(file_system) {}

  // Durable when it returns.
  Restored restore(const RestoreRequest& request, const std::stop_token& stop = {});

  // Removes what a restore left behind if it was interrupted.
  void clean_up();

 private:
  struct Origin;

  std::vector<std::string> names_in_present(const NodePointer& past);
  Origin find_origin(const std::string& from);
  std::string destination_for(const RestoreRequest& request, const Origin& origin);
  NodePointer build(const Origin& origin, const NodePointer& staging, const std::stop_token& stop);
  NodePointer ensure_parents(Space& space, const std::string& path, const venti::DirEntry& like);
  Restored move_in(const NodePointer& copy, const NodePointer& staging, const std::string& to,
                   bool replaces);
  Restored replace_active(const Origin& origin, const NodePointer& copy,
                          const NodePointer& staging);
  void copy_own_attributes(const NodePointer& from, const NodePointer& to);
  void move_children(const NodePointer& from, const NodePointer& to);
  void remove_staging();

  FileSystem& file_system_;
  AdminFiles files_;
  base::Mutex restore_mutex_;  // Only other restores wait for it.
};

}  // namespace fossil
