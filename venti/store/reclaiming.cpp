// How a store takes a reclaim through its steps while it goes on serving.

#include "venti/store/own_store.h"
#include "venti/store/reclaim/collector.h"

namespace venti {

OwnStore::Reclaim::Reclaim(OwnStore& store) : store_(store) {
  if (store_.is_reclaiming_.exchange(true)) {
    base::fail(base::ErrorKind::busy, "a reclaim is under way already");
  }
  maintenance_ = std::unique_lock(store_.maintenance_mutex_);
  store_.keep_lists_.begin_reclaim();
  try {
    store_.maintenance_mutex_.assert_held();
    writing_ = store_.become_writer();
    roots_ = store_.roots();
  } catch (const base::Error& error) {
    end();
    fail(error);
  }
}

OwnStore::Reclaim::~Reclaim() {
  end();
}

void OwnStore::Reclaim::end() {
  store_.keep_lists_.end_reclaim();
  store_.is_reclaiming_ = false;
}

void OwnStore::Reclaim::fail(const base::Error& error) const {
  base::fail(
      error.kind(), "{}; {}", error.what(),
      may_have_changed_ ? "the store is the old one or the new one, whole" : "nothing was freed");
}

ReclaimReport OwnStore::Reclaim::run(const ReclaimRequest& request) {
  if (store_.options_.read_only && !request.is_dry_run) {
    base::fail(base::ErrorKind::read_only, "the store is open for reading only");
  }
  try {
    return collect(request);
  } catch (const base::Error& error) {
    fail(error);
  }
}

ReclaimReport OwnStore::Reclaim::collect(const ReclaimRequest& request) {
  store_.maintenance_mutex_.assert_held();
  StoreEngine& engine = store_.open_engine();
  auto collector = std::make_unique<Collector>(
      engine, *store_.backend_, store_.keep_lists_, request,
      [this, &engine](std::span<BlockRead> blocks) { store_.read_from(engine, blocks); });
  ReclaimReport report = collector->plan(std::move(roots_));
  request.on_plan(report);
  report.is_estimate = request.is_dry_run;
  if (request.is_dry_run || report.freed_bytes == 0) {
    return report;
  }
  const std::unique_ptr<Rewrite> rewrite = collector->rewrite();
  switch_over(std::move(collector), *rewrite, report);
  rewrite->remove_old();
  return report;
}

// The old index goes before the new one is loaded, so that memory never holds both.
void OwnStore::Reclaim::switch_over(std::unique_ptr<Collector> collector, Rewrite& rewrite,
                                    ReclaimReport& report) {
  const base::ExclusiveLock alone(store_.gate_);
  collector->catch_up(rewrite);
  rewrite.flush();
  report.kept_roots += report.dropped_roots.size();
  report.dropped_roots = collector->unmarked_roots();
  report.kept_roots -= report.dropped_roots.size();
  collector.reset();
  const StoreStatistics before = store_.engine_->statistics();
  report.blocks = before.blocks;
  report.bytes = before.stored_bytes;

  may_have_changed_ = true;
  try {
    rewrite.commit();
  } catch (const base::Error&) {
    store_.close();
    throw;
  }
  store_.close();
  store_.engine_ = rewrite.open_result();
  const StoreStatistics after = store_.engine_->statistics();
  report.freed_blocks = before.blocks - std::min(before.blocks, after.blocks);
  report.freed_bytes = before.stored_bytes - std::min(before.stored_bytes, after.stored_bytes);
}

}  // namespace venti
