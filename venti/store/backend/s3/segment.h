#pragma once

#include <compare>

#include "venti/store/backend/s3/bucket.h"
#include "venti/store/engine/index_entry.h"

// A store in a bucket is a run of segments. Each is an object of whole records, and another of
// their index entries. doc/store-format.md has the names and the bytes.

namespace venti::s3 {

constexpr std::string_view kDataFolder = "data/";
constexpr std::string_view kIndexFolder = "index/";
constexpr std::string_view kDigestFolder = "digest/";

// Requests that bring little are made so many at a time.
constexpr size_t kSmallRequestsAtOnce = 32;

// They sort in the order of writing.
struct SegmentName {
  uint32_t state = 0;  // The number of the state that its writer made.
  uint32_t sequence = 0;
  uint32_t revision = 0;  // Zero, or the state that commits the reclaim which rewrote it.

  static std::optional<SegmentName> parse(std::string_view text);
  std::string text() const;
  std::string data_key() const { return std::string(kDataFolder) + text(); }
  std::string index_key() const { return std::string(kIndexFolder) + text(); }
  std::string digest_key() const { return std::string(kDigestFolder) + text(); }

  bool is_version_of(const SegmentName& other) const {
    return state == other.state && sequence == other.sequence;
  }
  auto operator<=>(const SegmentName&) const = default;
};

struct Segment {
  SegmentName name;
  uint64_t offset = 0;  // Within all of them joined.
  uint64_t size = 0;

  uint64_t end() const { return offset + size; }
  bool operator==(const Segment&) const = default;
};

struct SegmentIndex {
  uint64_t data_size = 0;
  engine::IndexEntries entries;  // Their offsets count from the segment's start.

  // By its records' headers.
  static SegmentIndex of(base::ByteView records);
  // Nothing if it is damaged.
  static std::optional<SegmentIndex> decode(base::ByteView bytes);
  base::Bytes encode() const;
};

// The records first and the index last, so that an index without records proves a loss.
void upload_segment(Bucket& bucket, const SegmentName& name, base::ByteView records);

}  // namespace venti::s3
