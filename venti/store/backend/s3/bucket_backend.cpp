#include "venti/store/backend/s3/bucket_backend.h"

#include <utility>

#include "base/mutex.h"
#include "venti/store/backend/s3/merger.h"
#include "venti/store/backend/s3/refresh.h"
#include "venti/store/backend/s3/salvage.h"
#include "venti/store/engine/files.h"

namespace venti::s3 {
namespace {

// A reader may be overtaken by a rewrite while it lists and fetches.
constexpr int kMostTriesToFollow = 8;

// As opposed to an outage, another writer, or a bucket that is not fit to be used at all.
bool is_refusal(const base::Error& error) {
  return error.kind() == base::ErrorKind::permission || error.kind() == base::ErrorKind::no_space ||
         error.kind() == base::ErrorKind::invalid;
}

class BucketBackend final : public Backend {
 public:
  BucketBackend(std::shared_ptr<Bucket> bucket, const base::Clock& clock, base::Log& log,
                BucketOptions options)
      : bucket_(std::move(bucket)), clock_(clock), log_(log), options_(std::move(options)) {}

  std::unique_ptr<StoreEngine> open() override;
  std::unique_ptr<Rewrite> begin_rewrite(uint64_t size) override;
  void repair(const StoreReport& report) override;
  bool tidy(StoreEngine& store, bool is_last) override;
  bool has_changed() override;

  void become_writer() override { acquired_ = lease_.acquire(options_.is_for_a_disk, 0); }

  std::optional<Writing> begin_writing(bool has_unsynced) override {
    Writing use = is_following_ ? nullptr : lease_.use(has_unsynced);
    return use || options_.engine.read_only ? std::optional(std::move(use)) : std::nullopt;
  }

  void confirm() override {
    if (!is_following_) {
      lease_.confirm();
    }
  }

  std::unique_ptr<base::Device> open_scratch() override { return engine::open_host_scratch(); }
  bool is_following() const override { return is_following_; }
  bool is_distant() const override { return true; }
  std::string trouble() const override { return bucket_->trouble(); }
  bool serves_a_disk() const override { return serves_a_disk_; }
  void hurry() override { bucket_->hurry(); }

 private:
  class BucketRewrite;

  // What a store that follows was opened on.
  struct Sighting {
    State state;
    std::string last_stable_key;
    std::vector<Listed> recent;
  };

  // The catalog as it is saved.
  struct Known {
    std::unique_ptr<base::Device> index;
    Catalog::Contents contents;
  };

  Known recall() {
    Known known{catalog_.open_index(), {}};
    known.contents = catalog_.load(*known.index);
    return known;
  }

  std::unique_ptr<StoreEngine> open_to_read(Known known);
  std::unique_ptr<StoreEngine> load(Known known, const State& state);
  std::unique_ptr<StoreEngine> store_on(std::vector<Segment> segments,
                                        std::unique_ptr<base::Device> index);
  std::optional<State> rewrite_since(const State& state);
  void save_catalog(StoreEngine& store);

  const std::shared_ptr<Bucket> bucket_;
  const base::Clock& clock_;
  base::Log& log_;
  const BucketOptions options_;
  Lease lease_{*bucket_, log_, options_.renewal_period};
  Rewriter rewriter_{*bucket_, lease_, log_};
  Catalog catalog_{options_.catalog, log_};
  std::optional<State> acquired_;  // For the next opening.
  bool may_merge_ = true;

  // Of the store that is open.
  State state_;
  base::Bytes lost_;
  SegmentedFile* file_ = nullptr;
  std::optional<Merger> merger_;
  std::atomic<bool> is_following_ = false;
  std::atomic<bool> serves_a_disk_ = false;

  base::Mutex mutex_;
  Sighting seen_ GUARDED_BY(mutex_);
};

// A bucket that refuses to be written can still be read.
std::unique_ptr<StoreEngine> BucketBackend::open() {
  Known known = recall();
  if (options_.engine.read_only || (is_following_ && !acquired_)) {
    return open_to_read(std::move(known));
  }
  try {
    acquired_ =
        acquired_ ? acquired_ : lease_.acquire(options_.is_for_a_disk, known.contents.state.number);
  } catch (const base::Error& error) {
    if (!is_refusal(error) || !bucket_->trouble().empty() || State::newest_number(*bucket_) == 0) {
      throw;
    }
    log_.warning(fmt::format("{}; nothing can be archived until it takes writes", error.what()));
    return open_to_read(std::move(known));
  }
  is_following_ = false;
  return load(std::move(known), *std::exchange(acquired_, std::nullopt));
}

std::unique_ptr<StoreEngine> BucketBackend::open_to_read(Known known) {
  is_following_ = true;
  State state =
      state_.number > 0 ? state_ : State::read_newest(*bucket_, known.contents.state.number);
  if (state.number == 0) {
    base::fail(base::ErrorKind::not_found, "there is no store at {}", bucket_->name());
  }
  // An earlier release has written it last, and may have made it anew.
  if (state.id == 0 && state_.number == 0) {
    known.contents = {};
  }
  for (int tries = 1;; ++tries, known = recall()) {
    std::unique_ptr<StoreEngine> store;
    std::optional<base::Error> failure;
    try {
      store = load(std::move(known), state);
    } catch (const base::Error& error) {
      failure = error;
    }
    const std::optional<State> newer =
        bucket_->trouble().empty() ? rewrite_since(state) : std::nullopt;
    if (store && !newer) {
      return store;
    }
    if (tries == kMostTriesToFollow || !bucket_->trouble().empty()) {
      throw failure.value_or(
          base::Error(base::ErrorKind::unavailable, bucket_->name() + " keeps being rewritten"));
    }
    state = newer.value_or(state);
  }
}

std::optional<State> BucketBackend::rewrite_since(const State& state) {
  const uint32_t number = State::newest_number(*bucket_, state.number);
  if (number == state.number) {
    return std::nullopt;
  }
  const State newest = number > 0 ? State::read(*bucket_, number) : State::read_newest(*bucket_);
  const bool is_same = number > 0 && newest.revisions == state.revisions;
  return is_same ? std::nullopt : std::optional(newest);
}

bool BucketBackend::has_changed() {
  base::Lock lock(mutex_);
  const Sighting seen = seen_;
  lock.unlock();
  try {
    if (const std::optional<State> newer = rewrite_since(seen.state)) {
      state_ = *newer;
      return true;
    }
    return bucket_->list(std::string(kDataFolder), seen.last_stable_key) != seen.recent;
  } catch (const base::Error& error) {
    throw base::Error(base::ErrorKind::unavailable, error.what());
  }
}

std::unique_ptr<StoreEngine> BucketBackend::load(Known known, const State& state) {
  const bool was_known = !known.contents.segments.empty();
  if (!was_known || !state.descends_from(known.contents.state, *bucket_)) {
    catalog_.clear();
    known.contents = {};
  }
  Refreshed now = refresh({*bucket_, log_, !is_following_}, state, catalog_,
                          std::move(known.contents), *known.index);
  if (now.is_whole_inventory && !is_following_) {
    rewriter_.try_sweep(now.inventory);
  }
  const uint64_t checksum = catalog_.extend_to(UINT64_MAX, *known.index);
  if (now.has_changed) {
    catalog_.save(now.contents, *known.index);
  }
  state_ = state;
  lost_ = std::move(now.contents.lost);
  std::unique_ptr<StoreEngine> store =
      store_on(std::move(now.contents.segments), std::move(known.index));
  if (store->index_checksum() != checksum) {
    store.reset();
    catalog_.clear();
    if (!was_known) {
      base::fail(base::ErrorKind::device_failed, "the index of {} changes by itself",
                 bucket_->name());
    }
    log_.warning(
        fmt::format("the copy of the index of {} is wrong, and is fetched again", bucket_->name()));
    return load(recall(), state);
  }
  const base::Lock lock(mutex_);
  seen_ = {state, now.inventory.last_stable_key, now.inventory.recent};
  return store;
}

std::unique_ptr<StoreEngine> BucketBackend::store_on(std::vector<Segment> segments,
                                                     std::unique_ptr<base::Device> index) {
  const std::function<void()> confirm = [this] { lease_.confirm(); };
  auto data = std::make_unique<SegmentedFile>(*bucket_, std::move(segments), state_.number,
                                              options_.file, is_following_ ? nullptr : confirm);
  serves_a_disk_ = state_.serves_a_disk;
  file_ = data.get();
  merger_.emplace(*bucket_, rewriter_, *file_, options_.file.segment_bytes);
  EngineOptions options = options_.engine;
  options.read_only = is_following_;
  options.barriers = true;
  options.trusts_index = true;
  EngineParts parts{.tables = catalog_.tables(), .distant = file_};
  if (!lost_.empty()) {
    parts.lost = engine::decode_lost_list(lost_, bucket_->name() + "/" + engine::kLostFile);
  }
  return std::make_unique<StoreEngine>(std::move(data), std::move(index), clock_, log_, options,
                                       std::move(parts));
}

// While a merge may or may not count, there is no telling which state the segments are of.
void BucketBackend::save_catalog(StoreEngine& store) {
  if (!merger_->is_settled()) {
    return;
  }
  Catalog::Contents contents{.state = lease_.state(), .lost = lost_};
  file_->visit_segments(store.durable_extent().data_size, [&](std::span<const Segment> segments) {
    contents.segments.assign(segments.begin(), segments.end());
  });
  catalog_.save(contents, store.view().index);
}

bool BucketBackend::tidy(StoreEngine& store, bool is_last) {
  if (is_following_) {
    return false;
  }
  const uint64_t end = store.durable_extent().data_size;
  const bool merges = !is_last && may_merge_ && merger_->is_due(end);
  const Lease::Use use = merges ? lease_.use(false) : nullptr;
  try {
    if (use) {
      merger_->run(end);
    }
  } catch (const base::Error& error) {
    if (!is_refusal(error) || error.kind() == base::ErrorKind::no_space ||
        !bucket_->trouble().empty()) {
      throw;
    }
    may_merge_ = false;
    log_.info(fmt::format("small segments are not merged: {}", error.what()));
  }
  size_t count = 0;
  file_->visit_segments(end, [&](std::span<const Segment> segments) { count = segments.size(); });
  // Saving takes time for each segment, and a start after a crash a request for each that is
  // unsaved.
  const size_t saved = catalog_.saved_segment_count();
  if (use || is_last || count > saved + saved / 1000) {
    save_catalog(store);
  }
  return use && may_merge_ && merger_->is_due(end);
}

// Each segment that loses blocks gets a new revision, which may be empty.
class BucketBackend::BucketRewrite final : public Rewrite {
 public:
  explicit BucketRewrite(BucketBackend& backend)
      : backend_(backend), revision_(backend.rewriter_.begin()) {}

  void take(Compactor& compactor, const engine::Extent& end) override {
    for (std::optional<Segment> old = backend_.file_->segment_at(compactor.position());
         old && old->end() <= end.data_size; old = backend_.file_->segment_at(old->end())) {
      RecordRange range = compactor.next(old->end(), end);
      if (range.loses_blocks()) {
        replace(*old, compactor.filter(range));
        continue;
      }
      for (engine::IndexEntry& entry : range.entries) {
        entry.offset -= old->offset;
      }
      add(old->name, old->size, std::move(range.entries));
    }
  }

  void flush() override { uploads_.await_those_added(); }
  void commit() override { backend_.rewriter_.commit(revision_); }

  std::unique_ptr<StoreEngine> open_result() override {
    backend_.catalog_.adopt_draft();
    backend_.state_ = backend_.lease_.state();
    std::unique_ptr<StoreEngine> store = backend_.store_on(std::move(segments_), std::move(index_));
    backend_.save_catalog(*store);
    return store;
  }

  void remove_old() override { backend_.rewriter_.finish(waste_); }

  void replace(const Segment& old, engine::Packed kept) {
    const SegmentName name{old.name.state, old.name.sequence, revision_};
    waste_.add_obsolete(old);
    if (kept.bytes.empty()) {
      waste_.emptied.push_back(name);
    } else {
      add(name, kept.bytes.size(), std::move(kept.entries));
    }
    uploads_.await_room();
    uploads_.add(name, std::move(kept.bytes));
  }

 private:
  void add(const SegmentName& name, uint64_t size, engine::IndexEntries entries) {
    const uint64_t offset = segments_.empty() ? 0 : segments_.back().end();
    segments_.push_back({name, offset, size});
    append_entries(*index_, std::move(entries), offset);
  }

  BucketBackend& backend_;
  const uint32_t revision_;
  Uploads uploads_{*backend_.bucket_};
  std::unique_ptr<base::Device> index_ = backend_.catalog_.open_draft();
  std::vector<Segment> segments_;
  Inventory waste_;
};

// A bucket does not say how much room it has.
std::unique_ptr<Rewrite> BucketBackend::begin_rewrite(uint64_t /*size*/) {
  merger_->settle();
  rewriter_.require_deleting();
  return std::make_unique<BucketRewrite>(*this);
}

// The list of lost blocks comes before the commit, since it does no harm to the old segments.
void BucketBackend::repair(const StoreReport& report) {
  merger_->settle();
  std::map<SegmentName, Segment> damaged;
  for (const DamagedRange& range : report.ranges) {
    for (std::optional<Segment> segment = file_->segment_at(range.offset);
         segment && segment->offset < range.offset + range.size;
         segment = file_->segment_at(segment->end())) {
      damaged.emplace(segment->name, *segment);
    }
  }
  BucketRewrite rewrite(*this);
  engine::LostList lost = report.all_losses();
  for (const auto& [name, segment] : damaged) {
    rewrite.replace(segment,
                    salvage_segment(*bucket_, name, *open_scratch(), *open_scratch(), lost));
  }
  rewrite.flush();
  bucket_->put(engine::kLostFile, engine::encode_lost_list(lost));
  rewrite.commit();
  rewriter_.try_sweep(Inventory::take(*bucket_, lease_.state()));
}

}  // namespace

std::unique_ptr<Backend> bucket_backend(std::shared_ptr<Bucket> bucket, const base::Clock& clock,
                                        base::Log& log, BucketOptions options) {
  return std::make_unique<BucketBackend>(std::move(bucket), clock, log, std::move(options));
}

}  // namespace venti::s3
