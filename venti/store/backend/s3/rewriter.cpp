#include "venti/store/backend/s3/rewriter.h"

namespace venti::s3 {

void Rewriter::require_deleting() {
  try {
    bucket_.remove(std::string(kDataFolder) + "probe");
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    base::fail(error.kind(), "this needs the right to delete: {}", error.what());
  }
}

// Waste goes first, or it would count again once the segments that hide it have gone.
uint32_t Rewriter::begin() {
  const Lease::Revision revision = lease_.begin_revision();
  has_earlier_waste_ = false;
  if (!revision.was_swept) {
    const Inventory inventory = Inventory::take(bucket_, lease_.state());
    lease_.confirm();
    try {
      inventory.remove_waste(bucket_);
    } catch (const base::Error& error) {
      base::rethrow_if_outage(error);
      has_earlier_waste_ = true;
    }
  }
  return revision.number;
}

void Rewriter::finish(const Inventory& waste) {
  if (has_earlier_waste_) {
    base::fail(base::ErrorKind::permission, "{} refuses to delete, so the old segments stay",
               bucket_.name());
  }
  waste.remove_waste(bucket_);
  lease_.note_swept();
}

void Rewriter::try_sweep(const Inventory& inventory) {
  if (inventory.has_waste()) {
    // Or what another writer has committed since might be taken for waste.
    lease_.confirm();
  }
  try {
    inventory.remove_waste(bucket_);
    lease_.note_swept();
  } catch (const base::Error& error) {
    log_.warning(fmt::format("segments that are no longer needed stay: {}", error.what()));
  }
}

}  // namespace venti::s3
