#include "venti/vac/meta_block.h"

#include <algorithm>

namespace venti {
namespace {

constexpr uint32_t kFossilMagic = 0x5656FC7A;
constexpr uint32_t kVacMagic = 0x5656FC79;
constexpr size_t kHeaderSize = 12;
constexpr size_t kIndexSlotSize = 4;
constexpr size_t kBytesPerIndexSlot = 100;
constexpr size_t kMaxSize = UINT16_MAX;

[[noreturn]] void fail_bad_block() {
  base::fail(base::ErrorKind::damaged, "corrupted meta data");
}

size_t index_end(size_t capacity) {
  return kHeaderSize + kIndexSlotSize * capacity;
}

}  // namespace

MetaBlock::MetaBlock(base::ByteView block) : block_(block) {
  base::Reader reader(block, "a metadata block");
  const uint32_t magic = reader.u32();
  prefix_sorts_last_ = magic == kVacMagic;
  size_ = reader.u16();
  free_ = reader.u16();
  capacity_ = reader.u16();
  count_ = reader.u16();
  if ((magic != kFossilMagic && magic != kVacMagic) || size_ > block.size() ||
      index_end(capacity_) > size_ || count_ > capacity_) {
    fail_bad_block();
  }
}

base::ByteView MetaBlock::record(size_t position) const {
  const base::ByteView slot = block_.subspan(index_end(position), kIndexSlotSize);
  const size_t offset = base::load_integer(slot.first(2));
  const size_t length = base::load_integer(slot.last(2));
  if (offset < index_end(capacity_) || offset + length > size_) {
    fail_bad_block();
  }
  return block_.subspan(offset, length);
}

std::vector<base::ByteView> MetaBlock::records() const {
  std::vector<base::ByteView> all;
  all.reserve(count_ + 1);
  for (size_t position = 0; position < count_; ++position) {
    all.push_back(record(position));
  }
  return all;
}

std::optional<size_t> MetaBlock::find(std::string_view name) const {
  size_t low = 0;
  size_t high = count_;
  while (low < high) {
    const size_t middle = (low + high) / 2;
    const std::string_view candidate = this->name(middle);
    if (candidate == name) {
      return middle;
    }
    if (sorts_before(candidate, name)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return std::nullopt;
}

bool MetaBlock::accepts(size_t record_size) const {
  const size_t room = std::min(block_.size(), kMaxSize);
  const size_t limit = count_ == 0 ? room : room * 80 / 100;
  return count_ < std::min(capacity_, room / kBytesPerIndexSlot) &&
         size_ + record_size <= limit + free_;
}

void MetaBlock::validate() const {
  for (size_t position = 1; position < count_; ++position) {
    if (!sorts_before(name(position - 1), name(position))) {
      fail_bad_block();
    }
  }
  std::vector<base::ByteView> by_offset = records();
  std::ranges::sort(by_offset, {}, &base::ByteView::data);
  const uint8_t* previous_end = block_.data();
  size_t used = index_end(capacity_);
  for (const base::ByteView held : by_offset) {
    if (held.data() < previous_end) {
      fail_bad_block();
    }
    previous_end = held.data() + held.size();
    used += held.size();
  }
  if (used + free_ != size_) {
    fail_bad_block();
  }
}

bool MetaBlock::sorts_before(std::string_view left, std::string_view right) const {
  if (prefix_sorts_last_ && (left.starts_with(right) || right.starts_with(left))) {
    return left.size() > right.size();
  }
  return left < right;
}

std::optional<base::Bytes> pack_meta_block(std::span<const base::ByteView> records,
                                           size_t block_size) {
  const size_t room = std::min(block_size, kMaxSize);
  const size_t capacity = std::max(room / kBytesPerIndexSlot, records.size());
  std::vector<std::pair<std::string_view, base::ByteView>> named;
  named.reserve(records.size());
  size_t size = index_end(capacity);
  for (const base::ByteView record : records) {
    named.emplace_back(DirEntry::name_in(record), record);
    size += record.size();
  }
  if (size > room) {
    return std::nullopt;
  }
  // All but one are usually in order already, which an insertion sort makes use of.
  const auto name_of = [](const auto& pair) { return pair.first; };
  for (auto next = named.begin(); next != named.end(); ++next) {
    if (next != named.begin() && next->first < (next - 1)->first) {
      const auto place = std::ranges::upper_bound(named.begin(), next, next->first, {}, name_of);
      std::rotate(place, next, next + 1);
    }
  }

  base::Bytes block;
  block.reserve(block_size);
  base::Writer writer(block);
  writer.u32(kFossilMagic);
  writer.u16(static_cast<uint16_t>(size));
  writer.u16(0);
  writer.u16(static_cast<uint16_t>(capacity));
  writer.u16(static_cast<uint16_t>(named.size()));
  block.resize(block_size);
  base::MutableByteView slots = base::MutableByteView(block).subspan(kHeaderSize);
  size_t offset = index_end(capacity);
  for (const auto& [name, record] : named) {
    base::store_integer(slots.first(kIndexSlotSize), offset << 16 | record.size());
    base::copy_bytes(record, base::MutableByteView(block).subspan(offset));
    slots = slots.subspan(kIndexSlotSize);
    offset += record.size();
  }
  return block;
}

bool edit_meta_block(base::MutableByteView block, std::string_view without, base::ByteView with) {
  const MetaBlock view(block);
  const std::optional<size_t> position = without.empty() ? std::nullopt : view.find(without);
  // Most changes are to times and counts, and leave every record where it is.
  if (position && view.record(*position).size() == with.size() &&
      DirEntry::name_in(with) == without && base::load_integer(block.first(4)) == kFossilMagic) {
    base::copy_bytes(with, block.subspan(view.record(*position).data() - block.data()));
    return true;
  }
  std::vector<base::ByteView> records = view.records();
  if (position) {
    records.erase(records.begin() + static_cast<ptrdiff_t>(*position));
  }
  if (!with.empty()) {
    records.push_back(with);
  }
  const std::optional<base::Bytes> packed = pack_meta_block(records, block.size());
  if (packed) {
    base::copy_bytes(*packed, block);
  }
  return packed.has_value();
}

}  // namespace venti
