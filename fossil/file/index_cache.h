#pragma once

#include <list>

#include "fossil/file/node.h"

namespace fossil {

// Keeps the indexes of the directories used last, and so their nodes, within a bound on memory.
// The volume's lock guards it.
class IndexCache {
 public:
  explicit IndexCache(size_t budget_bytes) : budget_bytes_(budget_bytes) {}

  // The index may be unscanned. It stays until the transaction ends.
  DirectoryIndex& index_of(Transaction& transaction, const NodePointer& directory);

  void clear();

 private:
  void trim();

  size_t budget_bytes_;
  size_t used_bytes_ = 0;
  std::list<NodePointer> oldest_first_;
};

}  // namespace fossil
