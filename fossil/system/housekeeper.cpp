#include "fossil/system/housekeeper.h"

#include <algorithm>

namespace fossil {
namespace {

using namespace std::chrono_literals;

// Well within the five seconds that normal durability promises.
constexpr auto kFlushDelay = 1s;

constexpr auto kReclaimDelay = 1s;
constexpr auto kArchiveDelay = 250ms;
constexpr auto kLongestRetryDelay = 60s;

}  // namespace

Housekeeper::Housekeeper(FileSystem& file_system, const base::Clock& clock, base::Log& log)
    : file_system_(file_system), clock_(clock), log_(log), scheduler_(file_system, clock, log) {}

void Housekeeper::start() {
  file_system_.volume().on_changes([this](bool urgent) {
    flusher_.run_within(urgent ? 0s : kFlushDelay);
    reclaimer_.run_within(kReclaimDelay);
    archiver_.run_within(kArchiveDelay);
  });
  started_ = true;
  flusher_.run_within(0s);
  reclaimer_.run_within(0s);
  archiver_.run_within(0s);
  ticker_.run_within(0s);
}

Housekeeper::~Housekeeper() {
  interrupt();
  for (base::BackgroundTask* task : {&ticker_, &scrub_task_, &archiver_, &reclaimer_, &flusher_}) {
    task->stop();
  }
  file_system_.volume().on_changes(nullptr);
}

void Housekeeper::interrupt() {
  stop_.request_stop();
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

void Housekeeper::reclaim() {
  try {
    if (file_system_.reclaimer().run()) {
      reclaimer_.run_within(kReclaimDelay);
    }
  } catch (const base::Error& error) {
    log_.error(fmt::format("cannot free space: {}", error.what()));
  }
}

void Housekeeper::archive() {
  if (!file_system_.has_venti()) {
    return;
  }
  const auto too_early = archive_not_before_ - std::chrono::steady_clock::now();
  if (too_early > 0s) {
    archiver_.run_within(std::chrono::ceil<std::chrono::milliseconds>(too_early));
    return;
  }
  try {
    file_system_.archiver().send_all();
    file_system_.space_keeper().look_ahead();
    archive_retry_delay_ = 0s;
    set_archive_failure("");
  } catch (const base::Error& error) {
    if (stop_.stop_requested()) {
      return;
    }
    set_archive_failure(error.what());
    archive_retry_delay_ = std::clamp(2 * archive_retry_delay_, 1s, kLongestRetryDelay);
    archive_not_before_ = std::chrono::steady_clock::now() + archive_retry_delay_;
    archiver_.run_within(archive_retry_delay_);
    log_.error(fmt::format("archiving failed, and will be tried again in {} s: {}",
                           archive_retry_delay_.count(), error.what()));
  }
}

std::string Housekeeper::archive_failure() const {
  const std::lock_guard lock(mutex_);
  return archive_failure_;
}

void Housekeeper::set_archive_failure(const std::string& reason) {
  const std::lock_guard lock(mutex_);
  archive_failure_ = reason;
}

void Housekeeper::wake_scrubber() {
  if (started_) {
    scrub_task_.run_within(0s);
  }
}

void Housekeeper::tick() {
  scheduler_.tick();
  wake_scrubber();
  ticker_.run_within(std::chrono::seconds(60 - clock_.now_seconds() % 60));
}

}  // namespace fossil
