#include "fossil/cache/write_buffer.h"

#include <algorithm>
#include <utility>

namespace fossil {

void WriteBuffer::add_fresh(Page page, const CommitBatch::FreshBlock& fresh) {
  if (open_.fresh.insert_or_assign(page, fresh).second) {
    cache_.ref(BlockKey(page));
  }
  cache_.put_new(BlockKey(page), fresh.block);
}

void WriteBuffer::add_overwrite(Page page, const Block& block) {
  if (open_.overwrites.insert_or_assign(page, block).second) {
    cache_.ref(BlockKey(page));
  }
  cache_.put(BlockKey(page), block);
}

void WriteBuffer::add_freed(Address address) {
  const Page page = layout_.data_page(address);
  if (open_.fresh.erase(page) + open_.overwrites.erase(page) > 0) {
    cache_.unref(BlockKey(page));
  }
  cache_.forget(BlockKey(page));
  open_.freed.push_back(address);
  quarantine_.insert(address);
}

CommitBatch WriteBuffer::take_batch() {
  open_.version = version_;
  committing_ = open_.block_count();
  return std::exchange(open_, {});
}

void WriteBuffer::committed(const CommitBatch& batch) {
  for (const auto& [page, fresh] : batch.fresh) {
    cache_.unref(BlockKey(page));
    if (fresh.streamed) {
      cache_.forget(BlockKey(page));
    }
  }
  for (const auto& [page, block] : batch.overwrites) {
    // The journal needs one hold on a page, however many records have it.
    if (!journaled_.insert(page).second) {
      cache_.unref(BlockKey(page));
    }
  }
  committed_frees_.insert(committed_frees_.end(), batch.freed.begin(), batch.freed.end());
  committing_ = 0;
}

void WriteBuffer::checkpointed() {
  for (const Page page : journaled_) {
    cache_.unref(BlockKey(page));
  }
  journaled_.clear();
  // Reusing the lowest addresses first keeps a sparse file small.
  for (const Address address : committed_frees_) {
    quarantine_.erase(address);
    allocation_cursor_ = std::min(allocation_cursor_, address);
  }
  committed_frees_.clear();
}

void WriteBuffer::recovered(const PageImages& images) {
  for (const auto& [page, block] : images) {
    journaled_.insert(page);
    cache_.ref(BlockKey(page));
    cache_.put(BlockKey(page), block);
  }
}

}  // namespace fossil
