#include "fossil/system/mirror.h"

#include "venti/copy/copy.h"

namespace fossil {
namespace {

class MirrorObserver final : public venti::CopyObserver {
 public:
  MirrorObserver(base::Log& log, std::function<bool()> must_stop)
      : log_(log), must_stop_(std::move(must_stop)) {}

  void copied(const venti::Score& /*score*/, size_t /*size*/) override { check(); }
  void skipped(const venti::Score& /*score*/) override { check(); }
  void warn(std::string_view message) override { log_.warning(fmt::format("mirror: {}", message)); }

 private:
  void check() const {
    if (must_stop_()) {
      base::fail(base::ErrorKind::unavailable, "the copy was stopped");
    }
  }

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

}  // namespace

void Mirror::set(Target target) {
  cancel();
  if (file_system_.has_venti()) {
    file_system_.venti()->heal_from(target.store);
  }
  const std::lock_guard lock(mutex_);
  // The old one is closed outside the lock.
  std::swap(target_, target);
  copied_score_.reset();
  copied_archives_.clear();
  failure_.clear();
}

Mirror::Target Mirror::target() const {
  const std::lock_guard lock(mutex_);
  return target_;
}

void Mirror::cancel() const {
  if (const Target present = target(); present.store) {
    present.store->cancel();
  }
}

std::set<Mirror::ArchiveKey> Mirror::archives_in_venti() const {
  std::set<ArchiveKey> archives;
  for (const Snapshot& archive : file_system_.snapshots().list(kArchiveName)) {
    if (archive.epoch == Epoch::none) {
      archives.emplace(archive.path, archive.time_seconds);
    }
  }
  return archives;
}

void Mirror::catch_up(const std::stop_token& stop) {
  const Target to = target();
  try {
    while (to.store && target().store == to.store && !is_current()) {
      copy(to, stop);
    }
  } catch (const base::Error& error) {
    const std::lock_guard lock(mutex_);
    if (target_.store == to.store) {
      failure_ = error.what();
      throw;
    }
  }
}

bool Mirror::is_current() const {
  const venti::Score last = file_system_.super().last;
  const std::lock_guard lock(mutex_);
  return copied_score_ == last;
}

void Mirror::copy(const Target& to, const std::stop_token& stop) {
  // One that arrives in between is counted again with the root that it brings.
  std::set<ArchiveKey> archives = archives_in_venti();
  const venti::Score last = file_system_.super().last;
  MirrorObserver observer(file_system_.log(),
                          [&] { return stop.stop_requested() || target().store != to.store; });
  const venti::CopyResult result = copy_despite_damage(file_system_, *to.store, last, observer);
  if (result.written > 0) {
    file_system_.log().info(fmt::format("mirrored vac:{} to {}", last.hex(), to.name));
  }
  const std::lock_guard lock(mutex_);
  if (target_.store == to.store) {
    copied_score_ = last;
    copied_archives_ = std::move(archives);
    failure_.clear();
  }
}

std::optional<MirrorStatus> Mirror::status() const {
  const Target to = target();
  if (!to.store) {
    return std::nullopt;
  }
  MirrorStatus status{.name = to.name, .is_current = is_current()};
  status.missing_blocks = file_system_.counter(Counter::mirror_gaps);
  status.healed_blocks = file_system_.venti()->healed_blocks();
  const std::set<ArchiveKey> archives =
      status.is_current ? std::set<ArchiveKey>() : archives_in_venti();
  const int64_t now = file_system_.clock().now_seconds();
  const std::lock_guard lock(mutex_);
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
