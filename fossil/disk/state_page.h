#pragma once

#include <optional>

#include "fossil/disk/entry.h"
#include "fossil/disk/layout.h"
#include "venti/score.h"

// The records of the state page. Each is absent while its bytes are zero.
namespace fossil {

// The four-byte fields of the state page, in order.
enum class Counter {
  used_blocks,
  tags_made,
  kept_epochs,
  sweep_position,  // One more than the next group to sweep, or zero if no sweep is due.
  pending_frees,
  pending_free_slots,    // Slots from here on have never been used.
  pending_free_vacancy,  // One more than the first slot of the free list, or zero.
  last_archive_holes,    // Blocks that it marks as damaged.
  last_scrub_minute,     // Since 1970.
  mirror_gaps,           // Blocks that the mirror may lack although it has those above them.
  unused,
  missing_from_venti,  // Blocks that the disk points at, and has gone on without.
  dropped_for_space,   // Snapshots that status has yet to tell of.
};

Place counter_place(const Layout& layout, Counter counter);

// The sentinel is a block in Venti that the disk has come to depend on since its last archive.
Place sentinel_place(const Layout& layout);
std::optional<Pointer> decode_sentinel(base::ByteView field);
void encode_sentinel(const std::optional<Pointer>& sentinel, base::MutableByteView field);

// After a forget: the root that the next root names as its previous one, instead of the last.
struct Bypass {
  venti::Score previous = venti::kZeroScore;
  // The epoch that forget queued. Its root covers /active but adds no archive, so the root after
  // it must skip it too. Otherwise it would keep files alive that nothing in /archive shows.
  Epoch interim = Epoch::none;
};

Place bypass_place(const Layout& layout);
std::optional<Bypass> decode_bypass(base::ByteView field);
void encode_bypass(const std::optional<Bypass>& bypass, base::MutableByteView field);

// The id of the last run that a mount was told of, and that ended with everything durable.
Place last_clean_run_place(const Layout& layout);

// What a disk remembers of its pins. All is zero until it first writes one.
struct PinState {
  uint64_t disk = 0;
  // A number is durable here before the store sees it. So a higher one there is another disk's.
  uint64_t number = 0;
  uint64_t written = 0;  // The last that is known to be durable in the store, and that pin's score.
  venti::Score pin{};
  uint64_t file = 0;      // What the disk was then; see base::Device::identity.
  uint32_t sentinel = 0;  // The start of its score, at the last pin.
  // A repair has run since, and may have brought pointers to light.
  bool is_stale = false;
};

Place pin_state_place(const Layout& layout);
PinState decode_pin_state(base::ByteView field);
void encode_pin_state(const PinState& state, base::MutableByteView field);

}  // namespace fossil
