#include "venti/store/index/table.h"

#include <ranges>

namespace venti::engine {
namespace {

constexpr uint64_t kPagesPerRead = 64;

}  // namespace

void throw_if_closing(const std::stop_token& stop) {
  if (stop.stop_requested()) {
    base::fail(base::ErrorKind::unavailable, "the store is closing");
  }
}

Table::Table(std::unique_ptr<base::Device> file) : file_(std::move(file)) {
  const std::optional<TableHeader> header = TableHeader::decode(file_->read_bytes(0, kPageSize));
  if (!header || header->page_count() * kPageSize != file_->size()) {
    base::fail(base::ErrorKind::damaged, "{} is damaged", file_->name());
  }
  header_ = *header;
}

void Table::read_pages(uint64_t first, base::MutableByteView pages, base::Wait wait) const {
  if (wait == base::Wait::no && !file_->try_read_parts(first * kPageSize, {&pages, 1})) {
    throw base::WouldWait();
  }
  try {
    if (wait == base::Wait::yes) {
      file_->read(first * kPageSize, pages);
    }
    for (uint64_t page = 0; page < pages.size() / kPageSize; ++page) {
      if (!is_sound_page(pages.subspan(page * kPageSize), header_.place_of(first + page))) {
        base::fail(base::ErrorKind::damaged, "page {} of a lookup table fails its checksum",
                   first + page);
      }
    }
  } catch (const base::Error&) {
    is_bad_ = true;
    throw;
  }
}

void Table::find(uint64_t print, base::Wait wait, IndexSlots& found) const {
  std::array<uint8_t, kPageSize> page{};
  const auto print_at = [&page](size_t position) { return slot_in(page, position).print; };
  for (uint64_t number = part_of(print, header_.home_pages()); number < header_.slot_pages;
       ++number) {
    read_pages(header_.first_slot_page() + number, page, wait);
    const size_t count = slot_count_in(page);
    const auto positions = std::views::iota(0U, static_cast<unsigned>(count));
    size_t position = std::ranges::lower_bound(positions, print, {}, print_at) - positions.begin();
    for (; position < count && print_at(position) == print; ++position) {
      found.push_back(slot_in(page, position));
    }
    // Only a full page spills into the next.
    if (position < kSlotsPerPage) {
      return;
    }
  }
}

Filter Table::read_filter(size_t width, const std::stop_token& stop) const {
  uint64_t blocks_left = header_.filter_blocks();
  Filter filter(blocks_left, width);
  base::Bytes pages;
  for (uint64_t first = 1; first < header_.first_slot_page(); first += kPagesPerRead) {
    throw_if_closing(stop);
    pages.resize(std::min(kPagesPerRead, header_.first_slot_page() - first) * kPageSize);
    read_pages(first, pages, base::Wait::yes);
    for (base::ByteView rest = pages; !rest.empty(); rest = rest.subspan(kPageSize)) {
      for (size_t block = 0; block < kFilterBlocksPerPage && blocks_left > 0; ++block) {
        filter.append(filter_block_in(rest, block));
        --blocks_left;
      }
    }
  }
  return filter;
}

std::optional<IndexSlot> Table::Cursor::next() {
  while (true) {
    if (page_start_ == pages_.size()) {
      const uint64_t count = std::min(kPagesPerRead, end_page_ - next_page_);
      if (count == 0) {
        return std::nullopt;
      }
      pages_.resize(count * kPageSize);
      page_start_ = 0;
      table_->read_pages(next_page_, pages_, base::Wait::yes);
      next_page_ += count;
    }
    const base::ByteView page = base::ByteView(pages_).subspan(page_start_, kPageSize);
    if (position_ < slot_count_in(page)) {
      return slot_in(page, position_++);
    }
    page_start_ += kPageSize;
    position_ = 0;
  }
}

}  // namespace venti::engine
