#include "fossil/file/index_cache.h"

#include <algorithm>
#include <utility>

namespace fossil {
namespace {

// The node, its sources and the allocator's share.
constexpr size_t kBytesPerDirectory = 1024;

constexpr size_t kTriesPerTrim = 16;

}  // namespace

DirectoryIndex& IndexCache::index_of(Transaction& transaction, const NodePointer& directory) {
  if (directory->indexed) {
    oldest_first_.splice(oldest_first_.end(), oldest_first_, directory->indexed->recency);
  } else {
    directory->indexed = std::make_unique<Node::Indexed>();
    directory->indexed->recency = oldest_first_.insert(oldest_first_.end(), directory);
  }
  Node::Indexed& indexed = *directory->indexed;
  used_bytes_ -= indexed.charged_bytes;
  indexed.charged_bytes = kBytesPerDirectory + indexed.index.memory_bytes();
  used_bytes_ += indexed.charged_bytes;
  if (used_bytes_ > budget_bytes_) {
    transaction.on_commit([this] { trim(); });
  }
  return indexed.index;
}

void IndexCache::clear() {
  for (const NodePointer& directory : std::exchange(oldest_first_, {})) {
    directory->indexed.reset();
  }
  used_bytes_ = 0;
}

// A directory that a fid is on or under keeps its index, or two huge ones could evict each other
// for ever, each before its scan had finished.
void IndexCache::trim() {
  size_t tries = std::min(oldest_first_.size() - 1, kTriesPerTrim);
  for (; used_bytes_ > budget_bytes_ && tries > 0; --tries) {
    const NodePointer& oldest = oldest_first_.front();
    if (oldest.use_count() > 1) {
      oldest_first_.splice(oldest_first_.end(), oldest_first_, oldest_first_.begin());
      continue;
    }
    used_bytes_ -= oldest->indexed->charged_bytes;
    oldest_first_.pop_front();
  }
}

}  // namespace fossil
