#pragma once

#include <cstdint>

// The number that tells a file from all others, and from its own snapshots. Files in /active go by
// their qids. Those in a snapshot add the qid of the snapshot's directory: exactly while both are
// small, and by hashing after a billion files.
namespace fossil {

constexpr uint64_t kIdentityInSnapshot = uint64_t{1} << 63;
constexpr uint64_t kIdentityHashed = uint64_t{1} << 62;

constexpr uint64_t identity_of(uint64_t snapshot_qid, uint64_t qid) {
  if (snapshot_qid == 0) {
    return qid;
  }
  if (snapshot_qid < uint64_t{1} << 30 && qid <= UINT32_MAX) {
    return kIdentityInSnapshot | snapshot_qid << 32 | qid;
  }
  constexpr uint64_t kGoldenRatio = 0x9E37'79B9'7F4A'7C15;
  return kIdentityInSnapshot | kIdentityHashed | ((snapshot_qid * kGoldenRatio >> 2) + qid);
}

constexpr bool is_in_snapshot(uint64_t identity) {
  return (identity & kIdentityInSnapshot) != 0;
}

constexpr bool may_be_in_snapshot(uint64_t identity, uint64_t snapshot_qid) {
  const bool is_hashed = is_in_snapshot(identity) && (identity & kIdentityHashed) != 0;
  return is_hashed || identity_of(snapshot_qid, identity & UINT32_MAX) == identity;
}

}  // namespace fossil
