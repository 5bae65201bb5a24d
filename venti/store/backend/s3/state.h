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
    std::string
        started{};  // When the process began, which tells it from a later one of its number.

    bool operator==(const Writer&) const = default;
  };

  uint32_t number = 0;  // Zero for a prefix that has never been written.
  std::optional<Writer> writer{};
  std::set<uint32_t> revisions{};
  bool serves_a_disk = false;  // A file server has kept its archives here.
  uint64_t id = 0;             // Random. Zero if an earlier release made it.
  bool is_swept = false;       // No rewrite has left objects that do not count.
  int64_t age_seconds = 0;

  static std::string key_of(uint32_t number);

  // Of one that is known to exist. Throws `unsupported` if it is of a later version.
  static State read(Bucket& bucket, uint32_t number);
  // The number of the newest from `least` on, or zero if there is none.
  static uint32_t newest_number(Bucket& bucket, uint32_t least = 0);
  // `likely` saves listing those before it.
  static State read_newest(Bucket& bucket, uint32_t likely = 0);

  // Not if the bucket has since been made anew, or put back to a time before `earlier`.
  bool descends_from(const State& earlier, Bucket& bucket) const;

  base::Bytes encode() const;
};

}  // namespace venti::s3
