#include "ninep/server/fid_table.h"

#include <cerrno>

#include "ninep/codec/messages.h"
#include "ninep/codec/misuse.h"

namespace ninep {

void require_fid_state(bool holds) {
  require(holds, EBADF, "bad use of fid");
}

const FidState& FidTable::find(uint32_t number) const {
  const auto slot = slots_.find(number);
  require(slot != slots_.end() && slot->second.fid.file, EBADF, "fid unknown or out of range");
  return slot->second.fid;
}

const FidState& FidTable::find_file(uint32_t number) const {
  const FidState& fid = find(number);
  require_fid_state(!fid.attribute);
  return fid;
}

const FidState& FidTable::find_directory(uint32_t number) const {
  const FidState& fid = find_file(number);
  require(fid.is_directory(), ENOTDIR, "not a directory");
  return fid;
}

const FidState& FidTable::find_unopened(uint32_t number) const {
  const FidState& fid = find(number);
  require_fid_state(!fid.mode);
  return fid;
}

void FidTable::check_room_for_attribute() const {
  require(attribute_count_ < limits_.attribute_fids, EMFILE, "Too many open files");
}

FidState FidTable::take(uint32_t number) {
  FidState fid = find(number);
  slots_.erase(number);
  attribute_count_ -= fid.attribute ? 1 : 0;
  return fid;
}

FidClaim FidTable::claim_new(uint32_t number) {
  require(number != kNoFid, EBADF, "fid unknown or out of range");
  require(!slots_.contains(number), EBADF, "fid already in use");
  require(slots_.size() < limits_.fids, EMFILE, "Too many open files");
  return grant(number);
}

FidClaim FidTable::claim_existing(uint32_t number) {
  require(slots_.at(number).claim_serial == 0, EBUSY, "fid already in use");
  return grant(number);
}

FidClaim FidTable::claim_for_walk(uint32_t from, uint32_t to) {
  if (from != to) {
    return claim_new(to);
  }
  find_unopened(from);
  return claim_existing(from);
}

void FidTable::commit(FidClaim claim, FidState fid) {
  if (Slot* slot = end_claim(claim)) {
    attribute_count_ += fid.attribute ? 1 : 0;
    slot->fid = std::move(fid);
  }
}

void FidTable::release(FidClaim claim) {
  const Slot* slot = end_claim(claim);
  if (slot != nullptr && !slot->fid.file) {
    slots_.erase(claim.number);
  }
}

void FidTable::clear() {
  slots_.clear();
  attribute_count_ = 0;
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
