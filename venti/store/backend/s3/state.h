#pragma once

#include <set>

#include "venti/store/backend/s3/bucket.h"

namespace venti::s3 {

// Who writes a store, and which of its rewritten segments count. States are numbered, and only one
// process can make each, so making the next is how a writer takes over or commits a reclaim.
struct State {
  struct Writer {
    std::string host;
    std::string boot;  // The same for processes that can see each other.
    int64_t process = 0;
    uint64_t token = 0;  // Random.

    bool operator==(const Writer&) const = default;
  };

  uint32_t number = 0;  // Zero for a prefix that has never been written.
  std::optional<Writer> writer{};
  std::set<uint32_t> revisions{};
  bool serves_a_disk = false;  // A file server has kept its archives here.
  int64_t age_seconds = 0;

  static std::string key_of(uint32_t number);

  // Throws `unsupported` for one of a later version.
  static std::optional<State> read(Bucket& bucket, uint32_t number);
  // Nothing unless there is one behind `known`.
  static std::optional<State> read_newest(Bucket& bucket, uint32_t known = 0);

  base::Bytes encode() const;
};

}  // namespace venti::s3
