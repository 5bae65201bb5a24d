#include "ninep/server/fid_table.h"

#include "ninep/codec/messages.h"

namespace ninep {

using base::ErrorKind;

const Fid& FidTable::find(uint32_t number) const {
  const auto slot = slots_.find(number);
  if (slot == slots_.end() || !slot->second.fid.file) {
    base::fail(ErrorKind::invalid, "fid unknown or out of range");
  }
  return slot->second.fid;
}

Fid FidTable::take(uint32_t number) {
  Fid fid = find(number);
  slots_.erase(number);
  return fid;
}

FidClaim FidTable::claim_new(uint32_t number) {
  if (number == kNoFid) {
    base::fail(ErrorKind::invalid, "fid unknown or out of range");
  }
  if (slots_.contains(number)) {
    base::fail(ErrorKind::invalid, "fid already in use");
  }
  if (slots_.size() >= limit_) {
    base::fail(ErrorKind::busy, "Too many open files");
  }
  return grant(number);
}

FidClaim FidTable::claim_existing(uint32_t number) {
  if (slots_.at(number).claim_serial != 0) {
    base::fail(ErrorKind::busy, "fid already in use");
  }
  return grant(number);
}

void FidTable::commit(FidClaim claim, Fid fid) {
  if (Slot* slot = end_claim(claim)) {
    slot->fid = std::move(fid);
  }
}

void FidTable::release(FidClaim claim) {
  const Slot* slot = end_claim(claim);
  if (slot != nullptr && !slot->fid.file) {
    slots_.erase(claim.number);
  }
}

FidClaim FidTable::grant(uint32_t number) {
  slots_[number].claim_serial = ++last_serial_;
  return {number, last_serial_};
}

// Returns null if the fid was clunked meanwhile.
FidTable::Slot* FidTable::end_claim(FidClaim claim) {
  const auto slot = slots_.find(claim.number);
  if (slot == slots_.end() || slot->second.claim_serial != claim.serial) {
    return nullptr;
  }
  slot->second.claim_serial = 0;
  return &slot->second;
}

}  // namespace ninep
