#pragma once

#include "fossil/cache/transaction.h"
#include "fossil/disk/label.h"

namespace fossil {

// A summary of one group's labels, which lets allocating and sweeping pass over most groups.
struct Usage {
  uint32_t used = 0;
  uint32_t closed = 0;

  void count(const Label& label, int change);
  uint32_t encode() const { return used << 16 | closed; }
  bool operator==(const Usage&) const = default;
};

Usage read_usage(Transaction& transaction, uint32_t group);
void write_usage(Transaction& transaction, uint32_t group, const Usage& usage);

// Throws `damaged` for an address outside the disk.
Label read_label(Transaction& transaction, Address address);

// Keeps the summaries true, and quarantines a block that this frees.
void write_label(Transaction& transaction, Address address, const Label& label);

// Blocks that can be allocated now.
uint32_t available_blocks(Transaction& transaction);

// The lowest address that can be allocated. There must be one.
Address take_free_address(Transaction& transaction);

}  // namespace fossil
