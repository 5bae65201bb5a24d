#pragma once

#include <optional>

#include "venti/store/index/filter.h"
#include "venti/store/index/page.h"

// The bytes of a lookup table, which doc/store-format.md describes.
namespace venti::engine {

constexpr size_t kSlotSize = 19;
constexpr size_t kSlotsPerPage = (kPagePayload - sizeof(uint16_t)) / kSlotSize;
constexpr size_t kFilterBlocksPerPage = kPagePayload / sizeof(Filter::Block);

// Page 0. The filter's pages follow, then the slots', and then the roots'.
struct TableHeader {
  // The entries of the index file that it covers.
  uint64_t first = 0;
  uint64_t end = 0;
  uint64_t checksum = 0;
  uint64_t last_checksum = 0;  // Of the last of them, by which the file is recognized.

  uint64_t slot_pages = 0;
  uint64_t root_pages = 0;

  uint64_t count() const { return end - first; }
  uint64_t filter_blocks() const { return base::divide_up(count(), Filter::kEntriesPerBlock); }

  // A slot is on the page that its fingerprint chooses among these, or on the next with room.
  uint64_t home_pages() const { return base::divide_up(count(), kSlotsPerPage * 7 / 8); }

  uint64_t first_slot_page() const {
    return 1 + base::divide_up(filter_blocks(), kFilterBlocksPerPage);
  }
  uint64_t first_root_page() const { return first_slot_page() + slot_pages; }
  uint64_t page_count() const { return first_root_page() + root_pages; }

  // For a page's checksum.
  uint64_t place_of(uint64_t page) const { return scrambled(first + scrambled(end)) + page; }

  // Nothing if it is damaged, or of another version.
  static std::optional<TableHeader> decode(base::ByteView page);
  base::Bytes encode() const;
};

size_t slot_count_in(base::ByteView page);
IndexSlot slot_in(base::ByteView page, size_t position);

// The page must have room.
void add_slot_to(base::MutableByteView page, const IndexSlot& slot);

Filter::Block filter_block_in(base::ByteView page, size_t position);
void put_filter_block(base::MutableByteView page, size_t position, const Filter::Block& block);

}  // namespace venti::engine
