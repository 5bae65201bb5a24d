// How a store takes a reclaim through its steps while it goes on serving.

#include "base/at_end.h"
#include "venti/own/own_store.h"
#include "venti/reclaim/collector.h"

namespace venti {

ReclaimReport OwnStore::reclaim(const ReclaimRequest& request) {
  if (options_.read_only && !request.is_dry_run) {
    base::fail(base::ErrorKind::read_only, "the store is open for reading only");
  }
  if (is_reclaiming_.exchange(true)) {
    base::fail(base::ErrorKind::busy, "a reclaim is under way already");
  }
  const std::lock_guard turn(turn_);
  holds_.begin_reclaim();
  const base::AtEnd end([this] {
    holds_.end_reclaim();
    is_reclaiming_ = false;
  });
  bool may_have_changed = false;
  try {
    return collect(request, may_have_changed);
  } catch (const base::Error& error) {
    base::fail(
        error.kind(), "{}; {}", error.what(),
        may_have_changed ? "the store is the old one or the new one, whole" : "nothing was freed");
  }
}

ReclaimReport OwnStore::collect(const ReclaimRequest& request, bool& may_have_changed) {
  open();
  auto collector =
      std::make_unique<Collector>(*store_, *backing_, holds_, request,
                                  [this](std::span<BlockRead> blocks) { read_entered(blocks); });
  ReclaimReport report = collector->plan();
  request.on_plan(report);
  report.is_estimate = request.is_dry_run;
  if (request.is_dry_run || report.freed_bytes == 0) {
    return report;
  }
  const std::unique_ptr<Rewrite> rewrite = collector->rewrite();
  switch_over(std::move(collector), *rewrite, report, may_have_changed);
  rewrite->remove_old();
  return report;
}

// The old index goes before the new one is loaded, so that memory never holds both.
void OwnStore::switch_over(std::unique_ptr<Collector> collector, Rewrite& rewrite,
                           ReclaimReport& report, bool& may_have_changed) {
  const std::lock_guard alone(gate_);
  collector->catch_up(rewrite);
  rewrite.flush();
  report.kept_roots += report.dropped_roots.size();
  report.dropped_roots = collector->unmarked_roots();
  report.kept_roots -= report.dropped_roots.size();
  collector.reset();
  const StoreStatistics before = store_->statistics();
  report.blocks = before.blocks;
  report.bytes = before.stored_bytes;

  may_have_changed = true;
  try {
    rewrite.commit();
  } catch (const base::Error&) {
    close();
    throw;
  }
  close();
  store_ = rewrite.open_result();
  const StoreStatistics after = store_->statistics();
  report.freed_blocks = before.blocks - std::min(before.blocks, after.blocks);
  report.freed_bytes = before.stored_bytes - std::min(before.stored_bytes, after.stored_bytes);
}

}  // namespace venti
