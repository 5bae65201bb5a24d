#pragma once

#include "base/device.h"
#include "venti/store/index/table_format.h"

namespace venti::engine {

// Writes a table in one pass, with little memory. Not thread-safe.
class TableWriter {
 public:
  // For the entries numbered from `first` up to `end`. The file must be empty.
  TableWriter(base::Device& file, uint64_t first, uint64_t end);

  // Every one of them, in the order of their fingerprints.
  void add(const IndexSlot& slot);

  // Returns once the table is durable.
  void finish(const IndexSlots& roots);

 private:
  // Pages that are filled one after the other.
  class Pages {
   public:
    Pages(base::Device& file, const TableHeader& header, uint64_t first);

    uint64_t number() const { return first_ + filled_; }
    base::MutableByteView page();
    void turn_to(uint64_t wanted);
    void flush();

   private:
    base::Device& file_;
    const TableHeader& header_;
    uint64_t first_;  // Of those in the buffer.
    size_t filled_ = 0;
    base::Bytes buffer_;
  };

  void add_to_filter(uint64_t print);
  void store_filter_block();
  void place(const IndexSlot& slot, uint64_t least_page);

  base::Device& file_;
  TableHeader header_;
  Pages filter_pages_{file_, header_, 1};
  Pages slot_pages_{file_, header_, header_.first_slot_page()};
  Filter::Block block_{};
  uint64_t block_number_ = 0;
  uint64_t added_ = 0;
};

}  // namespace venti::engine
