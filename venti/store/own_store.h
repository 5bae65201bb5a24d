#pragma once

#include "base/background_task.h"
#include "base/gate.h"
#include "base/mutex.h"
#include "base/worker_pool.h"
#include "venti/store/backend/backend.h"
#include "venti/store/check/check.h"
#include "venti/store/check/report.h"
#include "venti/store/engine/survey.h"
#include "venti/store/reclaim/keep_lists.h"
#include "venti/store/reclaim/reclaim.h"

namespace venti {

class Collector;

struct OwnStoreOptions : EngineOptions {
  // Whether a reclaim may come while there are clients, so that their blocks must be listed.
  bool has_keep_lists = false;
};

// A Venti whose data and index this process keeps itself, in a folder or in a bucket. So it can
// also list its roots, verify itself and reclaim.
//
// It opens them at the first call that needs them, and after a failure at the next. Thread-safe.
class OwnStore final : public Store {
 public:
  // The log must outlive it.
  OwnStore(std::unique_ptr<Backend> backend, base::Log& log, OwnStoreOptions options);
  ~OwnStore() override;

  // Now, and with the true kind of error. A later call reports any such as `unavailable`.
  void open();

  void read_blocks(std::span<BlockRead> blocks) override;
  bool try_read_blocks(std::span<BlockRead> blocks) override;
  void write_blocks(std::span<const BlockWrite> blocks) override;
  void sync() override;
  StoreStatistics statistics() const override;
  std::shared_ptr<KeepList> open_keep_list() override;

  void cancel() override { backend_->hurry(); }

  // Merges a bucket's small segments, as a store with a thread does by itself. Returns whether
  // there is more to do.
  bool tidy();

  bool serves_a_disk() const { return backend_->serves_a_disk(); }
  RootList roots();
  // These two wait for a reclaim, and the other way round.
  StoreReport verify(const CheckProgress& progress);
  Survey survey();

  // As repair_store, for a bucket.
  RepairResult repair(const CheckProgress& progress);

  // Frees every block that is not needed, while the store goes on working. Calls wait only while
  // the new store takes the old one's place. Throws `busy` beside another reclaim.
  ReclaimReport reclaim(const ReclaimRequest& request) { return Reclaim(*this).run(request); }

  // The same in two steps, for a caller who must know when the pins have been read.
  class Reclaim {
   public:
    // Reads the roots and pins that count. Whatever is written from then on stays.
    explicit Reclaim(OwnStore& store);
    Reclaim(const Reclaim&) = delete;
    Reclaim& operator=(const Reclaim&) = delete;
    ~Reclaim();

    ReclaimReport run(const ReclaimRequest& request);

   private:
    ReclaimReport collect(const ReclaimRequest& request);
    void switch_over(std::unique_ptr<Collector> collector, Rewrite& rewrite, ReclaimReport& report);
    void end();
    [[noreturn]] void fail(const base::Error& error) const;

    OwnStore& store_;
    std::unique_lock<base::Mutex> maintenance_;
    Backend::Writing writing_;
    RootList roots_;
    bool may_have_changed_ = false;
  };

 private:
  void open_unless_failed_since(uint64_t failures_before);
  // Opens the store if need be, and returns with a share of the gate.
  void enter() ACQUIRE_SHARED(gate_);
  // The same for a writer, who must keep the result meanwhile.
  Backend::Writing enter_to_write() ACQUIRE_SHARED(gate_);
  std::optional<Backend::Writing> try_begin_writing();
  Backend::Writing become_writer() REQUIRES(maintenance_mutex_);
  void reopen() REQUIRES(maintenance_mutex_);
  void tidy_in_background();
  // It stays open for as long as the caller has that lock.
  StoreEngine& open_engine() REQUIRES(maintenance_mutex_);
  void read_from(StoreEngine& engine, std::span<BlockRead> blocks);
  RootList roots_as_known();
  bool catch_up_with_writer() REQUIRES(maintenance_mutex_);
  void close() REQUIRES(gate_);

  const std::unique_ptr<Backend> backend_;
  base::Log& log_;
  const OwnStoreOptions options_;
  KeepLists keep_lists_;
  base::WorkerPool readers_;

  // For a reclaim, a check or a reopening. Only who has it may replace an open `engine_`.
  base::Mutex maintenance_mutex_;
  std::atomic<bool> is_reclaiming_ = false;

  mutable base::Gate gate_;
  std::unique_ptr<StoreEngine> engine_ GUARDED_BY(gate_);
  std::optional<base::Error> failure_to_open_ GUARDED_BY(gate_);
  std::atomic<uint64_t> failures_to_open_ = 0;

  mutable base::Mutex mutex_;
  StoreStatistics of_closed_stores_ GUARDED_BY(mutex_);
  mutable StoreStatistics last_statistics_ GUARDED_BY(mutex_);

  // Calls of write_blocks that have ended, and how many of them a sync has covered.
  std::atomic<uint64_t> write_count_ = 0;
  std::atomic<uint64_t> synced_write_count_ = 0;
  std::atomic<uint64_t> sync_count_ = 0;
  std::optional<base::BackgroundTask> tidier_;
};

}  // namespace venti
