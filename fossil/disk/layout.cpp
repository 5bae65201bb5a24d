#include "fossil/disk/layout.h"

#include <algorithm>

#include "base/text.h"
#include "fossil/disk/label.h"

namespace fossil {
namespace {

constexpr uint64_t kLeastBlocks = 256;
constexpr uint64_t kLeastDeviceSize = 4 * base::kMiB;

uint32_t blocks_for(uint64_t records, size_t record_size, uint32_t block_size) {
  return static_cast<uint32_t>(base::divide_up(records, block_size / record_size));
}

}  // namespace

AreaSizes AreaSizes::suited_to(uint64_t block_count, uint32_t block_size) {
  const uint64_t records = std::clamp<uint64_t>(block_count / 2, 256, 65536);
  // The journal must hold the largest single change: every label that a 1 MiB write can touch, or
  // the whole table of epochs.
  const uint64_t journal_bytes =
      std::clamp(block_count * block_size / 16, base::kMiB, 32 * base::kMiB);
  return {blocks_for(records, kEpochRecordSize, block_size),
          blocks_for(records, kPendingFreeRecordSize, block_size),
          static_cast<uint32_t>(std::max<uint64_t>(journal_bytes / block_size, 96))};
}

Layout::Layout(const Header& header, const AreaSizes& sizes)
    : header_(header),
      sizes_(sizes),
      group_size_(header.block_size / kLabelSize),
      state_(uint64_t{header.end} + kAnchorCopies),
      usage_(state_ + 1),
      epochs_(usage_ + blocks_for(group_count(), kUsageRecordSize, header.block_size)),
      pending_free_(epochs_ + sizes.epoch_blocks),
      checksums_(pending_free_ + sizes.pending_free_blocks),
      journal_(checksums_ + base::divide_up(checksums_ - header.super, checksums_per_page())) {}

Layout Layout::for_new_disk(uint64_t device_size, uint64_t block_size) {
  if (!is_valid_block_size(block_size)) {
    base::fail(base::ErrorKind::usage,
               "a block size of {} will not do; choose a multiple of 512 up to 57344", block_size);
  }
  const uint64_t least = std::max(kLeastDeviceSize, kLeastBlocks * block_size);
  const uint64_t most = UINT32_MAX * block_size;
  if (device_size < least || device_size > most) {
    base::fail(base::ErrorKind::usage, "a disk of {} will not do; choose a size from {} to {}",
               base::format_size(device_size), base::format_size(least), base::format_size(most));
  }
  const auto size = static_cast<uint32_t>(block_size);
  const auto blocks = static_cast<uint32_t>(device_size / block_size);
  const AreaSizes sizes = AreaSizes::suited_to(blocks, size);
  // The area of a disk that used every block is at least as large as the one that we need.
  const Layout generous(Header::partition(blocks, size), sizes);
  const auto area = static_cast<uint32_t>(generous.device_size() / size - generous.header().end);
  return {Header::partition(blocks - area, size), sizes};
}

std::optional<Address> Layout::address_of(Page page) const {
  if (number(page) < header_.data || number(page) >= header_.end) {
    return std::nullopt;
  }
  return Address{static_cast<uint32_t>(number(page) - header_.data)};
}

uint32_t Layout::group_count() const {
  return static_cast<uint32_t>(base::divide_up(block_count(), group_size_));
}

uint32_t Layout::blocks_in_group(uint32_t group) const {
  return std::min(group_size_, block_count() - group * group_size_);
}

bool Layout::is_label_page(Page page) const {
  return number(page) >= header_.label && number(page) < header_.data;
}

Place Layout::label_place(Address address) const {
  return place(header_.label, number(address), kLabelSize);
}

uint32_t Layout::epoch_capacity() const {
  return sizes_.epoch_blocks * static_cast<uint32_t>(block_size() / kEpochRecordSize);
}

uint32_t Layout::pending_free_capacity() const {
  return sizes_.pending_free_blocks * static_cast<uint32_t>(block_size() / kPendingFreeRecordSize);
}

Place Layout::checksum_place(Page page) const {
  const uint64_t index = number(page) - header_.super;
  const uint64_t per_page = checksums_per_page();
  return {Page{checksums_ + index / per_page}, index % per_page * kChecksumSize, kChecksumSize};
}

bool Layout::may_be_journaled(Page page) const {
  const bool in_fossil = number(page) >= header_.super && number(page) < header_.end;
  return in_fossil || (number(page) >= state_ && number(page) < journal_);
}

uint64_t Layout::journal_offset() const {
  return base::divide_up(journal_ * block_size(), kJournalAlignment) * kJournalAlignment;
}

Place Layout::place(uint64_t first_page, uint64_t index, size_t record_size) const {
  const uint64_t per_page = block_size() / record_size;
  return {Page{first_page + index / per_page}, index % per_page * record_size, record_size};
}

}  // namespace fossil
