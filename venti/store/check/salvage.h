#pragma once

#include <optional>
#include <span>

#include "venti/store/engine/lost_list.h"
#include "venti/store/engine/packer.h"

namespace venti::check {

// What is left of one damaged record.
struct Salvage {
  engine::Packed saved{};     // New records for the blocks that verify.
  engine::LostBlocks lost{};  // The others that the index names.

  // The others that only the header names. It is damaged, and may be no header at all.
  engine::LostBlocks unindexed{};

  std::optional<size_t> claimed_size{};  // By the header, if that can be read.
};

// `bytes` begin with the record and reach as far as it could. `entries` are those that point at it,
// and `size` is how far it is to whatever comes next.
Salvage salvage_record(base::ByteView bytes, std::span<const engine::IndexEntry> entries,
                       uint64_t size);

// New records for the blocks of a sound record that `entries` know under other types. No score
// covers a type, so either may be the right one.
engine::Packed salvage_types(const engine::Record& record,
                             std::span<const engine::IndexEntry> entries);

}  // namespace venti::check
