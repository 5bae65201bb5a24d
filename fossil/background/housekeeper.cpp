#include "fossil/background/housekeeper.h"

#include <algorithm>

namespace fossil {
namespace {

using namespace std::chrono_literals;

// Well within the five seconds that normal durability promises.
constexpr auto kFlushDelay = 1s;

constexpr auto kFreeingDelay = 1s;
constexpr auto kArchiveDelay = 250ms;

}  // namespace

Housekeeper::Housekeeper(FileSystem& file_system, const base::Clock& clock, base::Log& log)
    : file_system_(file_system), clock_(clock), log_(log), scheduler_(file_system, clock, log) {}

void Housekeeper::start() {
  file_system_.volume().on_changes([this](bool urgent) {
    flusher_.run_within(urgent ? 0s : kFlushDelay);
    block_freer_.run_within(kFreeingDelay);
    archiver_.run_within(kArchiveDelay);
    mirror_task_.run_within(kArchiveDelay);
  });
  started_ = true;
  flusher_.run_within(0s);
  block_freer_.run_within(0s);
  archiver_.run_within(0s);
  mirror_task_.run_within(0s);
  ticker_.run_within(0s);
}

Housekeeper::~Housekeeper() {
  interrupt();
  for (base::BackgroundTask* task :
       {&ticker_, &scrub_task_, &archiver_, &mirror_task_, &block_freer_, &flusher_}) {
    task->stop();
  }
  file_system_.volume().on_changes(nullptr);
}

void Housekeeper::interrupt() {
  stop_.request_stop();
  mirror_.cancel();
  if (file_system_.has_venti()) {
    file_system_.archiver().stop();
  }
}

// Once things are quiet, a checkpoint leaves no record whose vouchers later damage could undo.
void Housekeeper::flush() {
  try {
    if (file_system_.volume().has_unsynced_changes()) {
      file_system_.volume().sync();
    } else {
      file_system_.volume().checkpoint();
    }
  } catch (const base::Error& error) {
    // The volume has logged it.
    if (error.kind() == base::ErrorKind::no_space) {
      flusher_.run_within(kFlushDelay);
    }
  }
}

void Housekeeper::free_blocks() {
  try {
    if (file_system_.block_freer().run()) {
      block_freer_.run_within(kFreeingDelay);
    }
  } catch (const base::Error& error) {
    log_.error(fmt::format("cannot free space: {}", error.what()));
  }
}

void Housekeeper::archive() {
  if (!file_system_.has_venti()) {
    return;
  }
  if (const auto left = archive_retry_.time_left(); left > 0s) {
    archiver_.run_within(left);
    return;
  }
  try {
    file_system_.archiver().send_all();
    file_system_.space_keeper().look_ahead();
    archive_retry_.succeeded();
    set_archive_failure("");
    renew_pin();
  } catch (const base::Error& error) {
    if (stop_.stop_requested()) {
      return;
    }
    set_archive_failure(error.what());
    const std::chrono::seconds pause = archive_retry_.failed();
    archiver_.run_within(pause);
    log_.error(fmt::format("archiving failed, and will be tried again in {} s: {}", pause.count(),
                           error.what()));
  }
}

void Housekeeper::renew_pin() {
  if (const auto left = pin_retry_.time_left(); left > 0s) {
    archiver_.run_within(left);
  } else if (file_system_.try_renew_pin()) {
    pin_retry_.succeeded();
  } else {
    archiver_.run_within(pin_retry_.failed());
  }
}

void Housekeeper::set_mirror(Mirror::Target target) {
  mirror_.set(std::move(target));
  has_new_mirror_ = true;
  if (started_) {
    mirror_task_.run_within(0s);
  }
}

void Housekeeper::copy_to_mirror() {
  if (const auto left = mirror_retry_.time_left(); !has_new_mirror_.exchange(false) && left > 0s) {
    mirror_task_.run_within(left);
    return;
  }
  try {
    mirror_.catch_up(stop_token());
    mirror_retry_.succeeded();
  } catch (const base::Error& error) {
    if (stop_.stop_requested()) {
      return;
    }
    const std::chrono::seconds pause = mirror_retry_.failed();
    mirror_task_.run_within(pause);
    log_.error(fmt::format("mirroring failed, and will be tried again in {} s: {}", pause.count(),
                           error.what()));
  }
}

std::string Housekeeper::archive_failure() const {
  const base::Lock lock(mutex_);
  return archive_failure_;
}

void Housekeeper::set_archive_failure(const std::string& reason) {
  const base::Lock lock(mutex_);
  archive_failure_ = reason;
}

void Housekeeper::wake_scrubber() {
  if (started_) {
    scrub_task_.run_within(0s);
  }
}

void Housekeeper::scrub() {
  if (scrubber_.run_if_due(stop_token())) {
    mirror_.request_full_check();
    mirror_task_.run_within(0s);
  }
}

void Housekeeper::tick() {
  scheduler_.tick();
  // Either store may have been stopped and changed, with nothing happening here.
  archiver_.run_within(0s);
  mirror_task_.run_within(0s);
  wake_scrubber();
  ticker_.run_within(std::chrono::seconds(60 - clock_.now_seconds() % 60));
}

}  // namespace fossil
