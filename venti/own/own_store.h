#pragma once

#include <shared_mutex>

#include "base/gate.h"
#include "base/worker_pool.h"
#include "venti/check/check.h"
#include "venti/check/report.h"
#include "venti/local/survey.h"
#include "venti/reclaim/backing.h"
#include "venti/reclaim/holds.h"
#include "venti/reclaim/reclaim.h"

namespace venti {

class Collector;

struct OwnStoreOptions : LocalStoreOptions {
  // Whether a reclaim may come while there are clients, so that their blocks must be listed.
  bool has_holds = false;
};

// A Venti whose data and index this process keeps itself, in a folder or in a bucket. So it can
// also list its roots, verify itself and reclaim.
//
// It opens them at the first call that needs them, and after a failure at the next. Thread-safe.
class OwnStore final : public Store {
 public:
  OwnStore(std::unique_ptr<Backing> backing, OwnStoreOptions options);

  // Now, and with the true kind of error. A later call reports any such as `unavailable`.
  void open();

  void read_blocks(std::span<BlockRead> blocks) override;
  bool try_read_blocks(std::span<BlockRead> blocks) override;
  void write_blocks(std::span<const BlockWrite> blocks) override;
  void sync() override;
  StoreStatistics statistics() const override;
  std::shared_ptr<Hold> hold() override;

  void cancel() override { backing_->hurry(); }

  bool serves_a_disk() const { return backing_->serves_a_disk(); }
  RootList roots();
  // These two wait for a reclaim, and the other way round.
  StoreReport verify(const CheckProgress& progress);
  Survey survey();

  // As repair_store, for a bucket.
  RepairResult repair(const CheckProgress& progress);

  // Frees every block that is not needed, while the store goes on working. Calls wait only while
  // the new store takes the old one's place. Throws `busy` beside another reclaim.
  ReclaimReport reclaim(const ReclaimRequest& request);

 private:
  using Sharing = std::shared_lock<base::Gate>;

  void open_unless_failed_since(uint64_t failures_before);
  Sharing enter();
  void read_entered(std::span<BlockRead> blocks);
  bool follows_a_writer() const { return options_.read_only && backing_->is_distant(); }
  bool catch_up_with_writer();
  void close();
  ReclaimReport collect(const ReclaimRequest& request, bool& may_have_changed);
  void switch_over(std::unique_ptr<Collector> collector, Rewrite& rewrite, ReclaimReport& report,
                   bool& may_have_changed);

  const std::unique_ptr<Backing> backing_;
  const OwnStoreOptions options_;
  Holds holds_;
  base::WorkerPool readers_;

  // While a caller has this turn, which comes before the gate, only it changes an open `store_`.
  std::mutex turn_;
  std::atomic<bool> is_reclaiming_ = false;

  mutable base::Gate gate_;
  std::unique_ptr<LocalStore> store_;
  std::optional<base::Error> failure_to_open_;
  std::atomic<uint64_t> failures_to_open_ = 0;

  mutable std::mutex mutex_;
  StoreStatistics of_closed_stores_;
  mutable StoreStatistics last_statistics_;
};

}  // namespace venti
