#pragma once

#include <optional>
#include <span>

#include "venti/local/lost_list.h"
#include "venti/local/packer.h"

namespace venti::check {

// What is left of one damaged record.
struct Salvage {
  local::Packed saved{};     // New records for the blocks that verify.
  local::LostBlocks lost{};  // The others that the index names.

  // The others that only the header names. It is damaged, and may be no header at all.
  local::LostBlocks unindexed{};

  std::optional<size_t> claimed_size{};  // By the header, if that can be read.
};

// `bytes` begin with the record and reach as far as it could. `entries` are those that point at it,
// and `size` is how far it is to whatever comes next.
Salvage salvage_record(base::ByteView bytes, std::span<const local::IndexEntry> entries,
                       uint64_t size);

// New records for the blocks of a sound record that `entries` know under other types. No score
// covers a type, so either may be the right one.
local::Packed salvage_types(const local::Record& record,
                            std::span<const local::IndexEntry> entries);

}  // namespace venti::check
