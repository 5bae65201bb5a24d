#pragma once

#include "base/bytes.h"
#include "fossil/disk/types.h"
#include "venti/block_type.h"

namespace fossil {

constexpr size_t kLabelSize = 14;

// What a data block is, and which epochs need it: those in [epoch, epoch_close).
struct Label {
  static constexpr uint8_t kFree = 0x00;
  static constexpr uint8_t kAllocated = 0x01;
  static constexpr uint8_t kCopied = 0x02;   // A newer block holds some of this one's pointers.
  static constexpr uint8_t kInVenti = 0x04;  // Venti holds these very bytes.
  static constexpr uint8_t kClosed = 0x08;   // No longer part of the active tree.
  static constexpr uint8_t kBad = 0xFF;

  uint8_t state = kFree;
  venti::BlockType type = venti::BlockType::data;
  Epoch epoch = Epoch::none;
  Epoch epoch_close = Epoch::none;
  Tag tag = Tag::none;

  static Label decode(base::ByteView bytes);
  void encode(base::MutableByteView bytes) const;

  bool is_free() const { return state == kFree; }
  bool in_use() const { return state != kFree && state != kBad; }
  bool has(uint8_t flag) const { return in_use() && (state & flag) != 0; }

  // Whether the fields agree with each other.
  bool is_valid() const;
};

// The label in `slot` of a page of labels.
inline Label label_in(base::ByteView page, uint32_t slot) {
  return Label::decode(page.subspan(slot * kLabelSize));
}

}  // namespace fossil
