#pragma once

#include <functional>
#include <set>

#include "venti/local/local_store.h"

namespace venti {

// Marks blocks, and all that they lead to, in a store's index. It reads no leaves, and holds little
// but the marks, which go when it does. Not thread-safe.
class Marker {
 public:
  using Reader = std::function<void(std::span<BlockRead>)>;

  enum class Need {
    certain,  // A block that is missing is an error, unless it is an earlier root.
    // It may not have been written yet, or be of either kind of pointer. These must come last.
    possible,
  };

  // `read` reads from `store`, and may throw.
  Marker(LocalStore& store, Reader read) : store_(store), read_(std::move(read)) {}
  Marker(const Marker&) = delete;
  Marker& operator=(const Marker&) = delete;
  ~Marker() { store_.clear_marks(); }

  // Throws if it meets a block that cannot be read.
  void mark(std::vector<BlockName> blocks, Need need);
  bool is_marked(const BlockName& block) const;

  // The records before `offset` are being sieved, so a block there that turns out to be needed is
  // written again. All that lie behind it will be kept.
  void rescue_before(uint64_t offset) { sieved_end_ = offset; }

 private:
  bool keep(const BlockName& block, Need need);
  std::optional<local::IndexEntry> sound_copy(const BlockName& block,
                                              const local::IndexEntries& candidates);
  bool begin_walk(const BlockName& block);
  void expand(const BlockRead& block, Need need, std::vector<BlockName>& pending);

  LocalStore& store_;
  const Reader read_;
  uint64_t sieved_end_ = 0;
  // The few blocks that share their fingerprint with another, and so cannot have a mark alone.
  std::set<BlockName> walked_twins_;
};

}  // namespace venti
