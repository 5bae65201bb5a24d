#pragma once

#include <cstdint>
#include <optional>

#include "fossil/disk/header.h"
#include "fossil/disk/types.h"

namespace fossil {

constexpr size_t kChecksumSize = 4;
constexpr size_t kUsageRecordSize = 4;
constexpr size_t kEpochRecordSize = 16;
constexpr size_t kPendingFreeRecordSize = 64;

// The sizes that are chosen, not derived, in the area behind the header's `end`.
struct AreaSizes {
  uint32_t epoch_blocks = 0;
  uint32_t pending_free_blocks = 0;
  uint32_t journal_blocks = 0;

  static AreaSizes suited_to(uint64_t block_count, uint32_t block_size);
};

// Where a record lies.
struct Place {
  Page page;
  size_t offset;
  size_t length;
};

// Where everything is on a disk: Fossil's partitions, then our area. doc/disk-format.md draws it.
class Layout {
 public:
  Layout(const Header& header, const AreaSizes& sizes);

  // Fits both parts into `device_size` bytes. Throws `usage` if it cannot.
  static Layout for_new_disk(uint64_t device_size, uint64_t block_size);

  const Header& header() const { return header_; }
  const AreaSizes& area_sizes() const { return sizes_; }
  uint32_t block_size() const { return header_.block_size; }
  uint32_t block_count() const { return header_.end - header_.data; }
  uint64_t offset_of(Page page) const { return number(page) * block_size(); }
  uint64_t device_size() const { return (journal_ + sizes_.journal_blocks) * block_size(); }

  Page super_page() const { return Page{header_.super}; }
  Page data_page(Address address) const { return Page{uint64_t{header_.data} + number(address)}; }
  std::optional<Address> address_of(Page page) const;

  // A group is the blocks whose labels share a page.
  uint32_t group_size() const { return group_size_; }
  uint32_t group_count() const;
  uint32_t group_of(Address address) const { return number(address) / group_size_; }
  uint32_t blocks_in_group(uint32_t group) const;
  Address address_in_group(uint32_t group, uint32_t slot) const {
    return Address{group * group_size_ + slot};
  }
  Page label_page(uint32_t group) const { return Page{uint64_t{header_.label} + group}; }
  bool is_label_page(Page page) const;
  Place label_place(Address address) const;

  Page state_page() const { return Page{state_}; }
  Place usage_place(uint32_t group) const { return place(usage_, group, kUsageRecordSize); }
  Place epoch_place(uint32_t index) const { return place(epochs_, index, kEpochRecordSize); }
  Place pending_free_place(uint32_t index) const {
    return place(pending_free_, index, kPendingFreeRecordSize);
  }
  uint32_t epoch_capacity() const;
  uint32_t pending_free_capacity() const;

  // Every page that a transaction can change has an entry in the checksum table, except the
  // table's own pages, which end in their own checksum.
  bool is_checksum_page(Page page) const { return number(page) >= checksums_; }
  Place checksum_place(Page page) const;
  Page first_checksum_page() const { return Page{checksums_}; }
  uint64_t checksums_per_page() const { return block_size() / kChecksumSize - 1; }
  bool may_be_journaled(Page page) const;

  uint64_t journal_offset() const;
  uint64_t journal_size() const { return device_size() - journal_offset(); }

 private:
  Place place(uint64_t first_page, uint64_t index, size_t record_size) const;

  Header header_;
  AreaSizes sizes_;
  uint32_t group_size_;
  uint64_t state_;
  uint64_t usage_;
  uint64_t epochs_;
  uint64_t pending_free_;
  uint64_t checksums_;
  uint64_t journal_;
};

constexpr uint32_t kAnchorCopies = 2;

// Journal records start on multiples of this, so that writing one cannot tear the one before.
constexpr uint64_t kJournalAlignment = 4096;

}  // namespace fossil
