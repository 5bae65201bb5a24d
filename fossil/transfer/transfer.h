#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include "base/holes.h"
#include "base/progress.h"
#include "ninep/client/remote_posix_file.h"

namespace fossil {

// What a command that works through many files keeps: a buffer, progress, and whether any failed.
class Transfer {
 public:
  explicit Transfer(const std::string& command);

  base::Progress& progress() { return progress_; }
  base::MutableByteView buffer();

  // If `work` fails, says so under `path` and goes on; unless no other file could succeed either.
  void attempt(const std::string& path, const std::function<void()>& work);

  // For what is lost by no fault, and leaves the exit status alone.
  void warn(const std::string& path, const std::string& message);

  // Says that the copy of `path` is kept, but may never have been its contents at any one time.
  void note_change(const std::string& path);

  // Opens `file` and passes on all that it holds, piece by piece.
  void read_all(ninep::RemotePosixFile& file, const std::function<void(base::ByteView)>& consume);

  // The same without its holes. `size` is its length when last seen; the result is its length now.
  uint64_t read_data(ninep::RemotePosixFile& file, uint64_t size,
                     const base::PlacedByteSink& consume);

  int exit_status() const;

 private:
  // Returns where it stopped, which is short of `end` only at the end of the file.
  uint64_t read_range(const ninep::RemotePosixFile& file, uint64_t start, uint64_t end,
                      const base::PlacedByteSink& consume);

  base::Progress progress_;
  base::Bytes buffer_;
  bool any_failed_ = false;
  bool giving_up_ = false;
};

// Moves the bar through one file, holes and all.
class FileProgress {
 public:
  explicit FileProgress(base::Progress& progress) : progress_(progress) {}

  void reach(uint64_t offset) { progress_.advance(offset - std::exchange(offset_, offset)); }

 private:
  base::Progress& progress_;
  uint64_t offset_ = 0;
};

// Throws if a directory of the host's is that one of the server's, seen through a mount.
void require_not_itself(const struct stat& local, const ninep::Attributes& remote);

// The last element of a path, or nothing for one like "/" or "..".
std::string last_element(const std::string& path);

}  // namespace fossil
