#include "fossil/cache/transaction.h"

#include <algorithm>
#include <ranges>
#include <utility>

#include "fossil/disk/journal_record.h"

namespace fossil {

PreparedBlock::PreparedBlock(base::ByteView bytes)
    : block(Block::copy_of(bytes)), checksum(block_checksum(block.view())) {}

Transaction::Transaction(const Layout& layout, BlockCache& cache, WriteBuffer& buffer,
                         const DamagedBlocks& damaged, bool may_write)
    : layout_(layout),
      cache_(cache),
      buffer_(buffer),
      damaged_(damaged),
      may_write_(may_write),
      allocation_cursor_(buffer.allocation_cursor()) {}

Transaction::~Transaction() {
  if (!is_committed_ && !changes_.empty()) {
    cache_.advance_generation();
  }
  for (const std::function<void()>& action : std::views::reverse(on_abort_)) {
    action();
  }
}

const Block& Transaction::block(const BlockKey& key) {
  if (const Block* found = find(key)) {
    cache_.count_hit();
    return *found;
  }
  want(key, true);
  throw RetryTransaction{RetryTransaction::Cause::missing_blocks};
}

base::MutableByteView Transaction::modify(Page page) {
  begin_change();
  return private_copy(page);
}

base::MutableByteView Transaction::private_copy(Page page) {
  auto found = changes_.find(page);
  if (found == changes_.end()) {
    found = changes_.emplace(page, Change{Block::copy_of(read(page)), is_fresh(page)}).first;
  } else if (std::exchange(found->second.is_prepared, false)) {
    found->second.block = Block::copy_of(found->second.block.view());
  }
  return found->second.block.edit();
}

void Transaction::replace(Page page, const PreparedBlock& prepared) {
  Change& change = changes_.at(page);
  change.block = prepared.block;
  change.checksum = prepared.checksum;
  change.is_prepared = true;
}

base::MutableByteView Transaction::create(Address address) {
  begin_change();
  const auto [position, is_new] = changes_.emplace(
      layout_.data_page(address), Change{Block::uninitialized(layout_.block_size()), true});
  base::invariant(is_new, "a block is allocated once");
  return position->second.block.edit();
}

base::MutableByteView Transaction::overwrite(Page page) {
  begin_change();
  const Change change{Block::uninitialized(layout_.block_size()), is_fresh(page)};
  return changes_.insert_or_assign(page, change).first->second.block.edit();
}

void Transaction::free(Address address) {
  begin_change();
  freed_.insert(address);
}

bool Transaction::is_fresh(Page page) const {
  const auto found = changes_.find(page);
  return found != changes_.end() ? found->second.fresh : buffer_.open_batch().fresh.contains(page);
}

void Transaction::want(const BlockKey& key, bool needed) {
  if (find(key) != nullptr) {
    return;
  }
  if (const auto bad = damaged_.find(key); bad != damaged_.end()) {
    if (needed) {
      throw base::Error(bad->second);
    }
    return;
  }
  uint32_t checksum = 0;
  if (key.is_page() && !layout_.is_checksum_page(key.page())) {
    const Place place = layout_.checksum_place(key.page());
    if (!needed && find(BlockKey(place.page)) == nullptr) {
      return;
    }
    checksum = static_cast<uint32_t>(base::load_integer(read(place)));
  }
  loads_.push_back({key, checksum, needed});
  lacks_needed_ = lacks_needed_ || needed;
}

void Transaction::load_wanted() const {
  if (lacks_needed_) {
    throw RetryTransaction{RetryTransaction::Cause::missing_blocks};
  }
}

void Transaction::stream(Page page) {
  if (const auto found = changes_.find(page); found != changes_.end()) {
    found->second.streamed = true;
  } else if (!loads_.empty() && loads_.back().key == BlockKey(page)) {
    loads_.back().streamed = true;
  }
}

bool Transaction::is_quarantined(Address address) const {
  return buffer_.is_quarantined(address) || freed_.contains(address);
}

void Transaction::seal() {
  for (const Address address : freed_) {
    changes_.erase(layout_.data_page(address));
  }
  std::vector<Page> pages;
  pages.reserve(changes_.size());
  for (const auto& [page, change] : changes_) {
    pages.push_back(page);
  }
  for (const Page page : pages) {
    Change& change = changes_.at(page);
    change.checksum = change.is_prepared ? change.checksum : block_checksum(change.block.view());
    const Place place = layout_.checksum_place(page);
    base::store_integer(private_copy(place.page).subspan(place.offset, place.length),
                        change.checksum);
  }
  for (auto& [page, change] : changes_) {
    if (layout_.is_checksum_page(page)) {
      seal_checksum_page(change.block.edit());
    }
  }
}

size_t Transaction::fresh_count() const {
  return std::ranges::count_if(changes_, [](const auto& pair) { return pair.second.fresh; });
}

void Transaction::commit() {
  for (const auto& [page, change] : changes_) {
    if (change.fresh) {
      buffer_.add_fresh(page, {change.block, change.checksum, change.streamed});
    } else {
      buffer_.add_overwrite(page, change.block);
    }
  }
  for (const Address address : freed_) {
    buffer_.add_freed(address);
  }
  buffer_.set_allocation_cursor(allocation_cursor_);
  is_committed_ = true;
  on_abort_.clear();
  for (const std::function<void()>& action : on_commit_) {
    action();
  }
}

const Block* Transaction::find(const BlockKey& key) {
  if (key.is_page() && !changes_.empty()) {
    if (const auto found = changes_.find(key.page()); found != changes_.end()) {
      return &found->second.block;
    }
  }
  return cache_.find(key);
}

void Transaction::begin_change() {
  if (!may_write_) {
    throw RetryTransaction{RetryTransaction::Cause::cannot_write};
  }
  cache_.advance_generation();
}

}  // namespace fossil
