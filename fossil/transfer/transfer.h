#pragma once

#include <sys/stat.h>

#include <functional>
#include <string>

#include "base/progress.h"
#include "ninep/client/remote_posix_file.h"

namespace fossil {

// What a command that works through many files keeps: a buffer, progress, and whether any failed.
class Transfer {
 public:
  explicit Transfer(const std::string& command) : progress_("fossilfs " + command) {}

  base::Progress& progress() { return progress_; }
  base::MutableByteView buffer();

  // If `work` fails, says so under `path` and goes on; unless no other file could succeed either.
  void attempt(const std::string& path, const std::function<void()>& work);

  // Opens `file` and passes on all that it holds, piece by piece.
  void read_all(ninep::RemotePosixFile& file, const std::function<void(base::ByteView)>& consume);

  int exit_status() const;

 private:
  base::Progress progress_;
  base::Bytes buffer_;
  bool any_failed_ = false;
  bool giving_up_ = false;
};

// Throws if a directory of the host's is that one of the server's, seen through a mount.
void require_not_itself(const struct stat& local, const ninep::Attributes& remote);

// The last element of a path, or nothing for one like "/" or "..".
std::string last_element(const std::string& path);

}  // namespace fossil
