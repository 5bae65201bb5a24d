#include "venti/store/engine/marks.h"

#include "venti/store/index/page.h"

namespace venti::engine {
namespace {

// Half a byte each.
constexpr uint64_t kMarkedPerPage = 2 * kPagePayload;

size_t byte_of(uint64_t number) {
  return number % kMarkedPerPage / 2;
}

uint8_t bit_of(uint64_t number, Mark mark) {
  return static_cast<uint8_t>(1U << (number % 2 * 4 + static_cast<unsigned>(mark)));
}

}  // namespace

Marks::Marks(OpenScratch open_scratch, uint64_t memory_bytes)
    : open_scratch_(std::move(open_scratch)),
      pages_(std::max<size_t>(memory_bytes / kPageSize, 1)) {}

void Marks::set(uint64_t number, Mark mark) {
  Page& page = page_of(number);
  page.bytes[byte_of(number)] |= bit_of(number, mark);
  page.is_changed = true;
}

bool Marks::has(uint64_t number, Mark mark) {
  return (page_of(number).bytes[byte_of(number)] & bit_of(number, mark)) != 0;
}

Marks::Page& Marks::page_of(uint64_t entry_number) {
  const uint64_t number = entry_number / kMarkedPerPage;
  Page& page = pages_[number % pages_.size()];
  if (page.number == number) {
    return page;
  }
  if (page.is_changed) {
    store(page);
  }
  page = {.bytes = base::Bytes(kPageSize)};
  if (number < is_stored_.size() && is_stored_[number]) {
    scratch_->read(number * kPageSize, page.bytes);
    if (!is_sound_page(page.bytes, number)) {
      base::fail(base::ErrorKind::device_failed, "{} has changed by itself", scratch_->name());
    }
  }
  page.number = number;
  return page;
}

void Marks::store(Page& page) {
  scratch_ = scratch_ ? std::move(scratch_) : open_scratch_();
  seal_page(page.bytes, page.number);
  scratch_->write(page.number * kPageSize, page.bytes);
  is_stored_.resize(std::max<size_t>(is_stored_.size(), page.number + 1));
  is_stored_[page.number] = true;
}

}  // namespace venti::engine
