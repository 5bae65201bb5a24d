#pragma once

#include "venti/store/backend/s3/rewriter.h"
#include "venti/store/backend/s3/segmented_file.h"

namespace venti::s3 {

// Each sync ends a segment, so most are small. This joins neighbours: the first gets a revision
// with the bytes of all, and the others empty ones. No record moves within the segments joined, so
// the index stays as it is. Not thread-safe.
class Merger {
 public:
  // `segment_bytes` is the size of a full one.
  Merger(Bucket& bucket, Rewriter& rewriter, SegmentedFile& file, uint64_t segment_bytes)
      : bucket_(bucket), rewriter_(rewriter), file_(file), segment_bytes_(segment_bytes) {}

  // Whether enough segments could go. Those before `end` are in the bucket.
  bool is_due(uint64_t end) const;

  // Merges about a full segment's worth.
  void run(uint64_t end);

  bool is_settled() const { return !pending_; }

  // Finishes a merge whose commit failed, and so may or may not count. No other rewrite may begin
  // before this has succeeded.
  void settle();

 private:
  using Group = std::vector<Segment>;

  struct Pending {
    uint32_t revision;
    std::vector<Segment> merged{};
    Inventory waste{};
  };

  std::vector<Group> plan(uint64_t end) const;
  std::optional<base::Bytes> fetch(const Group& group);
  void upload(const Group& group, base::ByteView records, Pending& pending);

  Bucket& bucket_;
  Rewriter& rewriter_;
  SegmentedFile& file_;
  const uint64_t segment_bytes_;
  std::set<SegmentName> damaged_;  // They are left for a repair, with their indexes.
  std::optional<Pending> pending_;
};

}  // namespace venti::s3
