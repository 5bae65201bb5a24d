#include "venti/store/index/table_writer.h"

#include <algorithm>

namespace venti::engine {
namespace {

constexpr size_t kPagesPerWrite = 64;

}  // namespace

TableWriter::Pages::Pages(base::Device& file, const TableHeader& header, uint64_t first)
    : file_(file), header_(header), first_(first), buffer_(kPagesPerWrite * kPageSize) {}

base::MutableByteView TableWriter::Pages::page() {
  return base::MutableByteView(buffer_).subspan(filled_ * kPageSize, kPageSize);
}

void TableWriter::Pages::turn_to(uint64_t wanted) {
  while (number() < wanted) {
    seal_page(page(), header_.place_of(number()));
    if (++filled_ == kPagesPerWrite) {
      flush();
    }
  }
}

// Writes the pages that have been turned.
void TableWriter::Pages::flush() {
  const base::MutableByteView filled = base::MutableByteView(buffer_).first(filled_ * kPageSize);
  file_.write(first_ * kPageSize, filled);
  std::ranges::fill(filled, 0);
  first_ += filled_;
  filled_ = 0;
}

TableWriter::TableWriter(base::Device& file, uint64_t first, uint64_t end)
    : file_(file), header_{first, end} {}

void TableWriter::add(const IndexSlot& slot) {
  add_to_filter(slot.print);
  place(slot, header_.first_slot_page() + part_of(slot.print, header_.home_pages()));
  header_.checksum += slot.checksum();
  if (slot.number + 1 == header_.end) {
    header_.last_checksum = slot.checksum();
  }
  ++added_;
}

void TableWriter::add_to_filter(uint64_t print) {
  if (const uint64_t number = part_of(print, header_.filter_blocks()); number != block_number_) {
    store_filter_block();
    block_ = {};
    block_number_ = number;
  }
  Filter::add_to(block_, print);
}

void TableWriter::store_filter_block() {
  filter_pages_.turn_to(1 + block_number_ / kFilterBlocksPerPage);
  put_filter_block(filter_pages_.page(), block_number_ % kFilterBlocksPerPage, block_);
}

void TableWriter::place(const IndexSlot& slot, uint64_t least_page) {
  const bool is_full = slot_count_in(slot_pages_.page()) == kSlotsPerPage;
  slot_pages_.turn_to(std::max(least_page, slot_pages_.number() + (is_full ? 1 : 0)));
  add_slot_to(slot_pages_.page(), slot);
}

void TableWriter::finish(const IndexSlots& roots) {
  if (added_ != header_.count()) {
    base::fail(base::ErrorKind::damaged, "a lookup table would lack some of its entries");
  }
  store_filter_block();
  filter_pages_.turn_to(header_.first_slot_page());
  filter_pages_.flush();

  slot_pages_.turn_to(
      std::max(header_.first_slot_page() + header_.home_pages(), slot_pages_.number() + 1));
  header_.slot_pages = slot_pages_.number() - header_.first_slot_page();
  for (const IndexSlot& root : roots) {
    place(root, 0);
  }
  header_.root_pages = base::divide_up(roots.size(), kSlotsPerPage);
  slot_pages_.turn_to(header_.page_count());
  slot_pages_.flush();
  file_.write(0, header_.encode());
  file_.barrier();
}

}  // namespace venti::engine
