#pragma once

#include <cstdint>
#include <optional>

#include "base/device.h"
#include "fossil/disk/layout.h"

namespace fossil {

// What is being done to the whole disk: one of the two steps of an adoption, or a repair. Each can
// go on after an interruption.
enum class Stage : uint8_t { ready, surveying, taking_over, repairing };

// A disk goes from the first to the second when it gets a hard link, an access control list or
// large extended attributes, all of which a release that knows only the first would misread.
enum class AreaVersion : uint16_t { first = 1, second = 2 };

// The head of our area: its version and shape, and where the journal starts. The disk holds two
// copies, so that neither a torn write nor one bad sector loses it.
struct Anchor {
  Layout layout;
  uint64_t disk_id;       // Random, so that no other disk's journal records pass for this one's.
  uint64_t sequence = 1;  // Of the first journal record that is not yet in place.

  // The copy to overwrite first, being the older or the broken one.
  uint32_t spare_copy = 0;

  Stage stage = Stage::ready;
  bool formatted_elsewhere = false;

  // Of the super block as it lay in place when this anchor was written.
  uint32_t super_checksum = 0;

  AreaVersion version = AreaVersion::first;

  // Both read the header and then the anchor, and their errors name the device.
  static std::optional<Anchor> find(base::Device& device);
  static Anchor read(base::Device& device);

  void write_copy(base::Device& device, uint32_t copy) const;

  // Durably enters another stage, after all that has been written. The journal must be empty.
  void advance(base::Device& device, Stage entered) const;
};

// Covers one sector, which holds all of the super block's fields and cannot tear.
uint32_t checksum_of_super(base::ByteView block);

// The copy of the header in an anchor at `offset`, if one is there and belongs there.
std::optional<Header> header_in_anchor_at(base::ByteView sector, uint64_t offset);

// Also checks that the device reaches as far as the header says.
Header read_header(base::Device& device);

}  // namespace fossil
