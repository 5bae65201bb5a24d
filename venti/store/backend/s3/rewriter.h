#pragma once

#include "venti/store/backend/s3/inventory.h"
#include "venti/store/backend/s3/lease.h"

namespace venti::s3 {

// The steps by which a reclaim, a repair or a merge replaces segments. Between `begin` and `commit`
// its caller uploads a new revision of each, which is empty for one that is to go. A crash at any
// step leaves the old segments counting or the new, and waste that the next rewrite removes.
// Not thread-safe.
class Rewriter {
 public:
  Rewriter(Bucket& bucket, Lease& lease, base::Log& log)
      : bucket_(bucket), lease_(lease), log_(log) {}

  // Throws if the bucket refuses to delete.
  void require_deleting();

  // Returns the revision.
  uint32_t begin();
  void commit(uint32_t revision) { lease_.commit_revision(revision); }
  void finish(const Inventory& waste);

  // For an inventory of the whole bucket. A refusal is only logged.
  void try_sweep(const Inventory& inventory);

 private:
  Bucket& bucket_;
  Lease& lease_;
  base::Log& log_;
  bool has_earlier_waste_ = false;
};

}  // namespace venti::s3
