#include "venti/store/backend/s3/bucket_backend.h"

#include "base/file_device.h"
#include "base/host.h"
#include "base/mutex.h"
#include "venti/store/backend/s3/inventory.h"
#include "venti/store/backend/s3/lease.h"
#include "venti/store/backend/s3/salvage.h"
#include "venti/store/engine/files.h"

namespace venti::s3 {
namespace {

// Not /tmp, which is often memory.
std::unique_ptr<base::Device> open_host_scratch() {
  return base::open_scratch_device(base::environment_variable("TMPDIR").value_or("/var/tmp"));
}

class BucketBackend final : public Backend {
 public:
  BucketBackend(std::shared_ptr<Bucket> bucket, const base::Clock& clock, base::Log& log,
                BucketOptions options)
      : bucket_(std::move(bucket)), clock_(clock), log_(log), options_(options) {}

  std::unique_ptr<StoreEngine> open() override {
    return options_.read_only ? open_to_read() : open_to_write();
  }

  std::unique_ptr<Rewrite> begin_rewrite(uint64_t size) override;
  void repair(const StoreReport& report) override;
  std::unique_ptr<base::Device> open_scratch() override { return open_host_scratch(); }
  bool is_distant() const override { return true; }
  bool is_reachable() const override { return bucket_->is_reachable(); }

  bool serves_a_disk() const override { return serves_a_disk_; }
  void hurry() override { bucket_->hurry(); }

  void confirm() override {
    if (!options_.read_only) {
      lease_.confirm();
    }
  }

  bool has_changed() override {
    base::Lock lock(mutex_);
    const Sighting seen = seen_;
    lock.unlock();
    try {
      return has_been_reclaimed(seen.state) ||
             bucket_->list(std::string(kDataFolder), seen.last_stable_key) != seen.recent;
    } catch (const base::Error& error) {
      throw base::Error(base::ErrorKind::unavailable, error.what());
    }
  }

 private:
  class BucketRewrite;

  // What a read-only store was opened on.
  struct Sighting {
    State state;
    std::string last_stable_key;
    std::vector<Listed> recent;
  };

  std::unique_ptr<StoreEngine> open_to_write() {
    const State state = lease_.acquire(options_.is_for_a_disk);
    const Inventory inventory = Inventory::take(*bucket_, state);
    // Or what another writer has committed since might be taken for waste.
    lease_.confirm();
    inventory.remove_waste(*bucket_);
    return load(inventory, state);
  }

  std::unique_ptr<StoreEngine> open_to_read() {
    while (true) {
      const State state = State::read_newest(*bucket_).value_or(State{});
      if (state.number == 0) {
        base::fail(base::ErrorKind::not_found, "there is no store at {}", bucket_->name());
      }
      const Inventory inventory = Inventory::take(*bucket_, state);
      std::unique_ptr<StoreEngine> store = load(inventory, state);
      if (!has_been_reclaimed(state)) {
        const base::Lock lock(mutex_);
        seen_ = {state, inventory.last_stable_key, inventory.recent};
        return store;
      }
    }
  }

  bool has_been_reclaimed(const State& since) {
    const std::optional<State> newest = State::read_newest(*bucket_, since.number);
    return newest && newest->revisions != since.revisions;
  }

  std::unique_ptr<StoreEngine> load(const Inventory& inventory, const State& state) {
    std::unique_ptr<base::Device> index = open_host_scratch();
    std::vector<Segment> segments =
        IndexLoading{*bucket_, log_, !options_.read_only}.load(inventory.current, *index);
    const std::optional<Object> lost = bucket_->get(engine::kLostFile, std::nullopt);
    lost_ = lost ? engine::decode_lost_list(lost->bytes, bucket_->name() + "/" + engine::kLostFile)
                 : engine::LostList();
    return store_on(std::move(segments), std::move(index), state);
  }

  std::unique_ptr<StoreEngine> store_on(std::vector<Segment> segments,
                                        std::unique_ptr<base::Device> index, const State& state) {
    auto data = std::make_unique<SegmentedFile>(*bucket_, std::move(segments), state.number,
                                                options_.file, [this] { lease_.confirm(); });
    serves_a_disk_ = state.serves_a_disk;
    file_ = data.get();
    const EngineOptions options{.read_only = options_.read_only, .trusts_index = true};
    return std::make_unique<StoreEngine>(std::move(data), std::move(index), clock_, log_, options,
                                         lost_);
  }

  const std::shared_ptr<Bucket> bucket_;
  const base::Clock& clock_;
  base::Log& log_;
  const BucketOptions options_;
  Lease lease_{*bucket_, log_};
  engine::LostList lost_;
  const SegmentedFile* file_ = nullptr;  // Of the store that is open.

  std::atomic<bool> serves_a_disk_ = false;
  base::Mutex mutex_;
  Sighting seen_ GUARDED_BY(mutex_);
};

// Each segment that loses blocks gets a new revision, which may be empty.
class BucketBackend::BucketRewrite final : public Rewrite {
 public:
  explicit BucketRewrite(BucketBackend& backend)
      : backend_(backend), revision_(backend.lease_.begin_revision()) {}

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
  void commit() override { committed_ = backend_.lease_.commit_revision(); }

  std::unique_ptr<StoreEngine> open_result() override {
    return backend_.store_on(std::move(segments_), std::move(index_), committed_);
  }

  void remove_old() override { waste_.remove_waste(*backend_.bucket_); }

  void replace(const Segment& old, engine::Packed kept) {
    const SegmentName name{old.name.state, old.name.sequence, revision_};
    waste_.obsolete.push_back(old.name);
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
  std::unique_ptr<base::Device> index_ = open_host_scratch();
  std::vector<Segment> segments_;
  Inventory waste_;
  State committed_;
};

// A bucket does not say how much room it has.
std::unique_ptr<Rewrite> BucketBackend::begin_rewrite(uint64_t /*size*/) {
  return std::make_unique<BucketRewrite>(*this);
}

// The list of lost blocks comes before the commit, since it does no harm to the old segments.
void BucketBackend::repair(const StoreReport& report) {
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
  rewrite.remove_old();
}

}  // namespace

std::unique_ptr<Backend> bucket_backend(std::shared_ptr<Bucket> bucket, const base::Clock& clock,
                                        base::Log& log, BucketOptions options) {
  return std::make_unique<BucketBackend>(std::move(bucket), clock, log, options);
}

}  // namespace venti::s3
