#include "fossil/cache/block_cache.h"

namespace fossil {

const Block* BlockCache::find(const BlockKey& key) {
  const auto found = slots_.find(key);
  if (found == slots_.end() || found->second.block.empty()) {
    return nullptr;
  }
  Slot& slot = found->second;
  if (slot.references == 0) {
    oldest_first_.splice(oldest_first_.end(), list_of(slot), slot.recency);
  }
  slot.is_unread = false;
  return &slot.block;
}

void BlockCache::put(const BlockKey& key, Block block) {
  slots_.at(key).block = std::move(block);
}

void BlockCache::put_new(const BlockKey& key, Block block) {
  Slot& slot = slots_.at(key);
  slot.is_unread = slot.block.empty();
  slot.block = std::move(block);
}

void BlockCache::ref(const BlockKey& key) {
  const auto [position, is_new] = slots_.try_emplace(key);
  Slot& slot = position->second;
  if (!is_new && slot.references == 0) {
    list_of(slot).erase(slot.recency);
  }
  ++slot.references;
}

void BlockCache::unref(const BlockKey& key) {
  const auto found = slots_.find(key);
  base::invariant(found != slots_.end() && found->second.references > 0,
                  "the block has a reference");
  Slot& slot = found->second;
  --slot.references;
  if (slot.references > 0) {
    return;
  }
  if (slot.block.empty()) {
    slots_.erase(found);
  } else {
    slot.recency = list_of(slot).insert(list_of(slot).end(), key);
  }
}

void BlockCache::forget(const BlockKey& key) {
  const auto found = slots_.find(key);
  if (found != slots_.end() && found->second.references == 0) {
    list_of(found->second).erase(found->second.recency);
    slots_.erase(found);
  }
}

void BlockCache::trim(size_t count) {
  while (oldest_first_.size() + unread_.size() > count) {
    std::list<BlockKey>& victims = unread_.size() > count / 8 ? unread_ : oldest_first_;
    slots_.erase(victims.front());
    victims.pop_front();
  }
}

}  // namespace fossil
