#include "venti/store/index/table_format.h"

#include <algorithm>

namespace venti::engine {
namespace {

constexpr uint32_t kTableMagic = 0x7674626c;  // "vtbl"
constexpr uint16_t kTableVersion = 1;
constexpr uint64_t kMostEntries = uint64_t{1} << 37;

size_t slot_start(size_t position) {
  return sizeof(uint16_t) + position * kSlotSize;
}

size_t word_start(size_t position, size_t word) {
  return position * sizeof(Filter::Block) + word * sizeof(uint64_t);
}

}  // namespace

std::optional<TableHeader> TableHeader::decode(base::ByteView page) {
  base::Reader reader(page, "a lookup table");
  if (!is_sound_page(page, 0) || reader.u32() != kTableMagic || reader.u16() != kTableVersion) {
    return std::nullopt;
  }
  const TableHeader header{reader.u64(), reader.u64(), reader.u64(),
                           reader.u64(), reader.u48(), reader.u48()};
  const bool is_possible = header.first < header.end && header.end <= kMostEntries &&
                           header.slot_pages >= header.home_pages();
  return is_possible ? std::optional(header) : std::nullopt;
}

base::Bytes TableHeader::encode() const {
  base::Bytes page;
  base::Writer writer(page);
  writer.u32(kTableMagic);
  writer.u16(kTableVersion);
  for (const uint64_t field : {first, end, checksum, last_checksum}) {
    writer.u64(field);
  }
  writer.u48(slot_pages);
  writer.u48(root_pages);
  page.resize(kPageSize);
  seal_page(page, 0);
  return page;
}

size_t slot_count_in(base::ByteView page) {
  return std::min<size_t>(base::load_integer(page.first(sizeof(uint16_t))), kSlotsPerPage);
}

IndexSlot slot_in(base::ByteView page, size_t position) {
  const base::ByteView field = page.subspan(slot_start(position), kSlotSize);
  return {base::load_integer(field.first(8)), base::load_integer(field.subspan(8, 6)),
          base::load_integer(field.subspan(14, 5))};
}

void add_slot_to(base::MutableByteView page, const IndexSlot& slot) {
  const size_t count = slot_count_in(page);
  const base::MutableByteView field = page.subspan(slot_start(count), kSlotSize);
  base::store_integer(field.first(8), slot.print);
  base::store_integer(field.subspan(8, 6), slot.offset);
  base::store_integer(field.subspan(14, 5), slot.number);
  base::store_integer(page.first(sizeof(uint16_t)), count + 1);
}

Filter::Block filter_block_in(base::ByteView page, size_t position) {
  Filter::Block block{};
  for (size_t word = 0; word < block.size(); ++word) {
    block[word] = base::load_integer(page.subspan(word_start(position, word), sizeof(uint64_t)));
  }
  return block;
}

void put_filter_block(base::MutableByteView page, size_t position, const Filter::Block& block) {
  for (size_t word = 0; word < block.size(); ++word) {
    base::store_integer(page.subspan(word_start(position, word), sizeof(uint64_t)), block[word]);
  }
}

}  // namespace venti::engine
