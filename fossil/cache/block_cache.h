#pragma once

#include <list>
#include <optional>
#include <unordered_map>

#include "fossil/cache/block.h"
#include "fossil/disk/types.h"
#include "venti/block_type.h"
#include "venti/score.h"

namespace fossil {

// Names a page of the disk or a block in Venti.
class BlockKey {
 public:
  explicit BlockKey(Page page) : number_(number(page)) {}
  BlockKey(const venti::Score& score, venti::BlockType type)
      : number_(venti::ScoreHash()(score)), score_(score), type_(type) {}

  bool is_page() const { return !type_; }
  Page page() const { return Page{number_}; }
  const venti::Score& score() const { return score_; }
  venti::BlockType type() const { return *type_; }

  bool operator==(const BlockKey&) const = default;

  struct Hash {
    size_t operator()(const BlockKey& key) const noexcept { return key.number_; }
  };

 private:
  uint64_t number_;
  venti::Score score_;
  std::optional<venti::BlockType> type_;
};

// The newest version of recently used blocks. The least recently used go first, unless they are
// referenced: by a flush that has yet to put them in place, or by a request that is loading them.
//
// New blocks that nobody has looked at since can push out only an eighth of the rest. Or writing
// many files would evict the very directories that they are in.
//
// Not thread-safe; the volume's lock guards it.
class BlockCache {
 public:
  // Null if absent. The block stays where it is until the next `put`, `forget` or `trim`.
  const Block* find(const BlockKey& key);

  // The key must be referenced.
  void put(const BlockKey& key, Block block);

  // The same for a block that has just been allocated, or is still in its first batch.
  void put_new(const BlockKey& key, Block block);

  // Referencing a key that is absent reserves its place. So a loader can tell, by finding the place
  // filled, that what it has read is out of date.
  void ref(const BlockKey& key);
  void unref(const BlockKey& key);

  // Drops a block that nobody will ask for again, unless it is referenced.
  void forget(const BlockKey& key);

  // Drops blocks until no more than `count` are left that are not referenced.
  void trim(size_t count);

  size_t size() const { return slots_.size(); }

  // It changes whenever a block may read differently than before, and is never zero.
  uint64_t generation() const { return generation_; }
  void advance_generation() { ++generation_; }

  void count_hit() { ++hits_; }
  uint64_t hits() const { return hits_; }

 private:
  struct Slot {
    Block block;
    unsigned references = 0;
    std::list<BlockKey>::iterator recency;  // Valid while `references` is zero.
    bool is_unread = false;
  };

  std::list<BlockKey>& list_of(const Slot& slot) {
    return slot.is_unread ? unread_ : oldest_first_;
  }

  std::unordered_map<BlockKey, Slot, BlockKey::Hash> slots_;
  std::list<BlockKey> oldest_first_;
  std::list<BlockKey> unread_;  // Oldest first too.
  uint64_t hits_ = 0;
  uint64_t generation_ = 1;
};

}  // namespace fossil
