#pragma once

#include <optional>

#include "fossil/file/files.h"

namespace fossil {

struct ByteRange {
  uint64_t offset = 0;
  uint64_t length = 0;
};

// What fallocate(2) is to do with a range.
struct Allocation {
  bool clears = false;     // It becomes a hole.
  bool reserves = false;   // It fails unless the disk now has room for all of the range.
  bool lengthens = false;  // The file comes to reach its end.
};

// The operations on ranges of open files that know of holes. Rights were checked when the files
// were opened. Thread-safe.
class FileRanges {
 public:
  explicit FileRanges(Files& files) : files_(files), tree_(files.tree_) {}

  // In one transaction. No block is set aside, since every write takes a new one anyway.
  void allocate(base::Wait wait, const User& user, const Handle& file, ByteRange range,
                Allocation allocation);

  // As lseek(2) with SEEK_DATA or SEEK_HOLE. Nothing if there is none from `offset` on.
  std::optional<uint64_t> seek(base::Wait wait, const Handle& file, uint64_t offset,
                               bool wants_data);

  // Copies the start of `range`, in one transaction, and returns how much that was: nothing only at
  // the end of `from`. Holes stay holes, and leaves that are in Venti are shared.
  uint64_t copy(base::Wait wait, const User& user, const Handle& from, ByteRange range,
                const Handle& to, uint64_t offset);

 private:
  void require_may_write(const User& user, const Handle& file, const FileStatus& status) const;

  Files& files_;
  FileTree& tree_;
};

}  // namespace fossil
