#pragma once

#include <functional>
#include <set>

#include "venti/store/engine/marks.h"
#include "venti/store/engine/store_engine.h"

namespace venti {

// Marks blocks, and all that they lead to, by their entries in a store's index. It reads no leaves.
// Not thread-safe.
class Marker {
 public:
  using Reader = std::function<void(std::span<BlockRead>)>;

  enum class Need {
    certain,  // A block that is missing is an error, unless it is an earlier root.
    // It may not have been written yet, or be of either kind of pointer. These must come last.
    possible,
  };

  // `read` reads from `store`, and may throw.
  Marker(StoreEngine& store, engine::Marks& marks, Reader read)
      : store_(store), marks_(marks), read_(std::move(read)) {}

  // Throws if it meets a block that cannot be read.
  void mark(std::vector<BlockName> blocks, Need need);
  // Marks the block without what it leads to, and returns it. Nothing if it had that mark already,
  // or is damaged or missing.
  std::optional<base::Bytes> mark_alone(const BlockName& block);

  // Roots, by half their scores, that lead nowhere for as long as they cannot be read.
  void pass_over(std::set<uint64_t> roots) { passed_roots_ = std::move(roots); }

  uint64_t marked_count() const { return marked_count_; }
  bool is_marked(const BlockName& block) const;

  // The records before `offset` are being compacted, so a block there that turns out to be needed
  // is written again. All that lie behind it will be kept.
  void rescue_before(uint64_t offset) { compacted_end_ = offset; }

 private:
  std::optional<base::Bytes> read_if_sound(const BlockName& block) const;
  bool keep(const BlockName& block, Need need);
  std::optional<engine::IndexSlot> sound_copy(const BlockName& block,
                                              const engine::IndexSlots& candidates);
  bool begin_walk(const BlockName& block);
  void expand(const BlockRead& block, Need need, std::vector<BlockName>& pending);

  StoreEngine& store_;
  engine::Marks& marks_;
  const Reader read_;
  uint64_t compacted_end_ = 0;
  uint64_t marked_count_ = 0;
  std::set<uint64_t> passed_roots_;
  // The few blocks that share their fingerprint with another, and so cannot have a mark alone.
  std::set<BlockName> walked_twins_;
};

}  // namespace venti
