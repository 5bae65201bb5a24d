#include "fossil/background/mirror.h"

#include <utility>

#include "venti/copy/copy.h"
#include "venti/copy/gaps.h"
#include "venti/tombstone.h"

namespace fossil {
namespace {

constexpr int64_t kSecondsBetweenChecks = 86400;
constexpr uint64_t kSampleBytes = 64 * base::kMiB;

class MirrorObserver final : public venti::CopyObserver {
 public:
  MirrorObserver(base::Log& log, std::function<bool()> must_stop)
      : log_(log), must_stop_(std::move(must_stop)) {}

  void copied(const venti::Score& /*score*/, size_t /*size*/) override { check(); }
  void skipped(const venti::Score& /*score*/) override { check(); }
  void warn(std::string_view message) override { log_.warning(fmt::format("mirror: {}", message)); }

  void check() const {
    if (must_stop_()) {
      base::fail(base::ErrorKind::unavailable, "the copy was stopped");
    }
  }

 private:
  base::Log& log_;
  const std::function<bool()> must_stop_;
};

void note_gaps(Volume& volume, uint64_t count) {
  volume.run_unsynced([count](Transaction& transaction) {
    set_counter(transaction, Counter::mirror_gaps,
                static_cast<uint32_t>(std::min<uint64_t>(count, UINT32_MAX)));
  });
  volume.sync();
}

// One bad block in an old archive must not keep every later one from the mirror.
venti::CopyResult copy_despite_damage(FileSystem& file_system, venti::Store& mirror,
                                      const venti::Score& root, venti::CopyObserver& observer) {
  venti::CopyOptions options{.skip_present = true, .chain_may_break = true};
  const auto copy = [&] {
    return venti::copy_tree(*file_system.venti(), mirror, root, venti::BlockType::root, options,
                            observer);
  };
  if (file_system.counter(Counter::mirror_gaps) == 0) {
    try {
      return copy();
    } catch (const base::Error& error) {
      if (error.kind() != base::ErrorKind::damaged && error.kind() != base::ErrorKind::not_found) {
        throw;
      }
      note_gaps(file_system.volume(), 1);
    }
  }
  options.on_unreadable = venti::OnUnreadable::ignore;
  options.expects_gaps = true;
  const venti::CopyResult result = copy();
  note_gaps(file_system.volume(), result.unreadable);
  return result;
}

// A copy takes a block that is there to mean that all below it is. This looks whether that is so.
bool has_gap(FileSystem& file_system, venti::Store& mirror, const venti::Score& root,
             bool reads_all, const MirrorObserver& observer) {
  const venti::Sample sample{reads_all ? UINT64_MAX : kSampleBytes,
                             static_cast<uint64_t>(file_system.clock().now_seconds()),
                             [&] { observer.check(); }};
  const std::optional<base::Error> gap =
      venti::find_gap_below(mirror, {{venti::BlockType::root, root}}, sample);
  if (gap) {
    file_system.log().warning(fmt::format("filling the mirror's gaps: {}", gap->what()));
  }
  return gap.has_value();
}

}  // namespace

void Mirror::set(Target target) {
  cancel();
  if (file_system_.has_venti()) {
    file_system_.venti()->heal_from(target.store);
  }
  const base::Lock lock(mutex_);
  // The old one is closed outside the lock.
  std::swap(target_, target);
  copied_score_.reset();
  checked_seconds_.reset();
  pin_.reset();
  copied_archives_.clear();
  failure_.clear();
}

Mirror::Target Mirror::target() const {
  const base::Lock lock(mutex_);
  return target_;
}

void Mirror::cancel() const {
  if (const Target present = target(); present.store) {
    present.store->cancel();
  }
}

// Only the lag is counted from these, so damage in /archive must not stop a copy.
std::set<Mirror::ArchiveKey> Mirror::archives_in_venti() const {
  std::set<ArchiveKey> archives;
  for (const Snapshot& archive : file_system_.snapshots().list_unless_damaged(kArchiveName)) {
    if (archive.epoch == Epoch::none) {
      archives.emplace(archive.path, archive.time_seconds);
    }
  }
  return archives;
}

void Mirror::catch_up(const std::stop_token& stop) {
  const Target to = target();
  try {
    while (to.store && target().store == to.store && (!is_current() || is_check_due())) {
      copy(to, stop);
    }
  } catch (const base::Error& error) {
    const base::Lock lock(mutex_);
    if (target_.store == to.store) {
      failure_ = error.what();
      throw;
    }
  }
}

bool Mirror::is_current() const {
  const venti::Score last = file_system_.super().last;
  const base::Lock lock(mutex_);
  return copied_score_ == last && target_.store &&
         checked_disconnects_ == target_.store->statistics().disconnects;
}

// A difference counts either way, since the clock may have been set back.
bool Mirror::is_check_due() const {
  const int64_t now = file_system_.clock().now_seconds();
  const base::Lock lock(mutex_);
  return wants_full_check_ || !checked_seconds_ || !target_.store ||
         std::abs(now - *checked_seconds_) >= kSecondsBetweenChecks ||
         checked_disconnects_ != target_.store->statistics().disconnects;
}

// It tells a restore from the mirror whose archive is whose, and keeps the last from a gc.
void Mirror::pin(venti::Store& mirror, const venti::Score& last) {
  venti::Pin pin{.disk = venti::mirror_id(file_system_.pin().identity().disk), .last = last};
  venti::PinContents contents{file_system_.pin().description()};
  contents.description.is_owner = false;
  pin.contents = contents.write(mirror);
  mirror.sync();
  const venti::Score score = venti::append_pin(mirror, pin);
  base::Lock lock(mutex_);
  const std::optional<venti::Score> superseded = std::exchange(pin_, score);
  lock.unlock();
  if (superseded && superseded != score) {
    mirror.write(venti::BlockType::root, venti::Tombstone{*superseded}.as_root().encode());
    mirror.sync();
  }
}

void Mirror::copy(const Target& to, const std::stop_token& stop) {
  // One that arrives in between is counted again with the root that it brings.
  std::set<ArchiveKey> archives = archives_in_venti();
  const DiskPin::TemporaryPin temporary_pin = file_system_.pin().pin_last_temporarily();
  const venti::Score last = *temporary_pin;
  const uint64_t disconnects = to.store->statistics().disconnects;
  const bool checks = is_check_due();
  const bool reads_all = wants_full_check_;
  MirrorObserver observer(file_system_.log(),
                          [&] { return stop.stop_requested() || target().store != to.store; });
  venti::CopyResult result = copy_despite_damage(file_system_, *to.store, last, observer);
  if (checks && last != venti::kZeroScore && result.unreadable == 0 &&
      has_gap(file_system_, *to.store, last, reads_all, observer)) {
    note_gaps(file_system_.volume(), 1);
    result = copy_despite_damage(file_system_, *to.store, last, observer);
  }
  if (last != venti::kZeroScore && file_system_.pin().is_sure_of_id() &&
      venti::has_block(*to.store, {venti::BlockType::root, last})) {
    pin(*to.store, last);
  }
  if (reads_all) {
    wants_full_check_ = false;
  }
  if (result.written > 0) {
    file_system_.log().info(fmt::format("mirrored vac:{} to {}", last.hex(), to.name));
  }
  const base::Lock lock(mutex_);
  if (target_.store == to.store) {
    copied_score_ = last;
    checked_disconnects_ = disconnects;
    checked_seconds_ = checks ? file_system_.clock().now_seconds() : checked_seconds_;
    copied_archives_ = std::move(archives);
    failure_.clear();
  }
}

std::optional<MirrorStatus> Mirror::status() const {
  const Target to = target();
  if (!to.store) {
    return std::nullopt;
  }
  MirrorStatus status{.name = to.name};
  status.missing_blocks = file_system_.counter(Counter::mirror_gaps);
  status.is_current = is_current() && status.missing_blocks == 0;
  status.healed_blocks = file_system_.venti()->healed_blocks();
  const std::set<ArchiveKey> archives =
      status.is_current ? std::set<ArchiveKey>() : archives_in_venti();
  const int64_t now = file_system_.clock().now_seconds();
  const base::Lock lock(mutex_);
  status.copied_score = copied_score_ == venti::kZeroScore ? std::nullopt : copied_score_;
  status.failure = failure_;
  for (const ArchiveKey& archive : archives) {
    if (!copied_archives_.contains(archive)) {
      ++status.lag_archives;
      status.lag_seconds = std::max(status.lag_seconds, now - archive.second);
    }
  }
  return status;
}

}  // namespace fossil
