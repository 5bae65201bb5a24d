#pragma once

#include <atomic>
#include <memory>

#include "fossil/file/node.h"

namespace fossil {

// One opening of a file.
struct Opening {
  std::shared_ptr<const void> mark;  // Shared by all openings of the file.
  std::shared_ptr<const void> snapshot_mark;
  bool exclusive = false;
  bool writable = false;
  bool appends = false;

  // Where the last read ended. A read that starts there is worth reading ahead of.
  std::atomic<uint64_t> next_offset = 0;
};

// A client's reference to a file. It may be copied, and dropped on any thread at any time.
struct Handle {
  NodePointer node;
  std::shared_ptr<Opening> opening{};

  // Opens the node when the transaction commits. Throws `busy` if the file is for exclusive use and
  // someone else holds it.
  static Handle open(Transaction& transaction, const NodePointer& name, bool exclusive,
                     int64_t now_seconds);

  // To go with each read and write. A holder who has been idle too long may have lost the file.
  void renew_lease(int64_t now_seconds) const;
};

}  // namespace fossil
