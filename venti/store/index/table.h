#pragma once

#include <atomic>
#include <memory>
#include <stop_token>

#include "base/device.h"
#include "base/wait.h"
#include "venti/store/index/table_format.h"

namespace venti::engine {

// A file that has a range of the index's entries in the order of their fingerprints, so that one
// read finds any. It never changes. Thread-safe.
//
// A call that meets a bad page throws, and the table is then `is_bad`.
class Table {
 public:
  // Goes through the slots or the roots. Not thread-safe.
  class Cursor {
   public:
    Cursor(const Table& table, uint64_t first_page, uint64_t page_count)
        : table_(&table), next_page_(first_page), end_page_(first_page + page_count) {}

    std::optional<IndexSlot> next();

   private:
    const Table* table_;
    uint64_t next_page_;
    uint64_t end_page_;
    base::Bytes pages_;
    size_t page_start_ = 0;
    size_t position_ = 0;
  };

  // Throws `damaged` unless the file is a table.
  explicit Table(std::unique_ptr<base::Device> file);

  const TableHeader& header() const { return header_; }
  bool is_bad() const { return is_bad_; }

  // Appends those with that fingerprint.
  void find(uint64_t print, base::Wait wait, IndexSlots& found) const;

  Cursor slots() const { return {*this, header_.first_slot_page(), header_.slot_pages}; }
  Cursor roots() const { return {*this, header_.first_root_page(), header_.root_pages}; }

  Filter read_filter(size_t width, const std::stop_token& stop) const;

 private:
  void read_pages(uint64_t first, base::MutableByteView pages, base::Wait wait) const;

  const std::unique_ptr<base::Device> file_;
  TableHeader header_;
  mutable std::atomic<bool> is_bad_ = false;
};

// Throws `unavailable` once a stop has been requested.
void throw_if_closing(const std::stop_token& stop);

}  // namespace venti::engine
