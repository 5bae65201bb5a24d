#include "fossil/cache/freezer.h"

#include <algorithm>

#include "fossil/disk/label.h"

namespace fossil {
namespace {

constexpr uint64_t kMostSavedBytes = 128 * base::kMiB;

}  // namespace

void Freezer::freeze() {
  const base::Lock lock(mutex_);
  is_frozen_ = true;
}

void Freezer::thaw() {
  const base::Lock lock(mutex_);
  is_frozen_ = false;
  saved_.clear();
  thawed_.notify_all();
}

void Freezer::write_parts(uint64_t offset, std::span<const base::ByteView> parts) {
  uint64_t end = offset;
  for (const base::ByteView part : parts) {
    end += part.size();
  }
  end = std::min(end, layout_.journal_offset());
  base::Lock lock(mutex_);
  const uint64_t size = layout_.block_size();
  for (uint64_t page = offset / size; is_frozen_ && page * size < end; ++page) {
    if (!was_free(Page{page})) {
      save(Page{page});
    }
  }
  while (saved_.size() * size > kMostSavedBytes) {
    thawed_.wait(mutex_);
  }
  lock.unlock();
  device_.write_parts(offset, parts);
}

void Freezer::save(Page page) {
  if (!saved_.contains(page)) {
    saved_[page] = base::read_what_can_be(device_, layout_.offset_of(page), layout_.block_size());
  }
}

// Its labels are about to change anyway.
bool Freezer::was_free(Page page) {
  const std::optional<Address> address = layout_.address_of(page);
  if (!address) {
    return false;
  }
  const Place label = layout_.label_place(*address);
  save(label.page);
  return saved_.at(label.page)[label.offset] == Label::kFree;
}

// Whatever a write has reached by the end of the read was saved before that.
void Freezer::read_frozen(uint64_t offset, base::MutableByteView bytes) {
  if (offset >= layout_.journal_offset()) {
    std::ranges::fill(bytes, 0);
    return;
  }
  device_.read(offset, bytes);
  const uint64_t end = offset + bytes.size();
  const base::Lock lock(mutex_);
  auto saved = saved_.lower_bound(Page{offset / layout_.block_size()});
  for (; saved != saved_.end() && layout_.offset_of(saved->first) < end; ++saved) {
    const uint64_t start = layout_.offset_of(saved->first);
    const uint64_t from = std::max(offset, start);
    const uint64_t to = std::min(end, start + layout_.block_size());
    base::copy_bytes(base::ByteView(saved->second).subspan(from - start, to - from),
                     bytes.subspan(from - offset));
  }
}

void FrozenDisk::read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) {
  for (const base::MutableByteView part : parts) {
    freezer_.read_frozen(offset, part);
    offset += part.size();
  }
}

}  // namespace fossil
