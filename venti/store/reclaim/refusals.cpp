#include "venti/store/reclaim/refusals.h"

#include <algorithm>

namespace venti {
namespace {

// Nothing if its pins list all that it needs.
const char* why_needs_are_unknown(const StoredDisk& disk) {
  if (disk.pins.empty()) {
    return "has not pinned what it needs; start its server once, with this release";
  }
  if (std::ranges::count(disk.pins, Pin::State::sending, &Pin::state) > 0) {
    return "has sent part of an archive, and may need any block; let its server finish";
  }
  if (std::ranges::count(disk.pins, Pin::State::damaged, &Pin::state) > 0) {
    return "is damaged, and cannot tell what it needs; run fossilfs check --repair on it";
  }
  return nullptr;
}

}  // namespace

void require_known_needs(Store& store, const RootList& list, const ReclaimRequest& request) {
  for (const engine::LostBlock& block : list.unreadable) {
    const Score& score = block.key.score;
    const bool may_be_kept = !request.ignores_pins || request.keeps_root({score});
    if (may_be_kept && !is_unwanted(score, request)) {
      base::fail(base::ErrorKind::damaged,
                 "a root cannot be read, so what it needs is not known. Try check --repair, or "
                 "venti copy from a mirror. If it is lost, start each disk that uses the store, "
                 "and let go of it with -x {}",
                 score.hex());
    }
  }
  for (const auto& [id, disk] : list.disks) {
    const char* why = why_needs_are_unknown(disk);
    if (why != nullptr && !request.ignores_pins && !request.unwritten_pins.contains(id)) {
      const std::optional<DiskDescription> description = description_of(store, disk);
      base::fail(base::ErrorKind::busy, "disk {}{} {}, or if it is gone for good, run {}",
                 disk_id_text(id), description ? ", " + description->text() + "," : "", why,
                 request.unpin_command(id));
    }
  }
}

bool is_unwanted(const Score& root, const ReclaimRequest& request) {
  return std::ranges::count(request.unwanted_roots, engine::half_score(root), engine::half_score) >
         0;
}

std::optional<DiskDescription> description_of(Store& store, const StoredDisk& disk) {
  try {
    if (disk.newest.contents != kZeroScore) {
      return PinContents::read_summary(store, disk.newest.contents).description;
    }
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
  }
  return std::nullopt;
}

}  // namespace venti
