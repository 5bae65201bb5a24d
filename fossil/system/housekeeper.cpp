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
  flusher_.run_within(0s);
  reclaimer_.run_within(0s);
  archiver_.run_within(0s);
  ticker_.run_within(0s);
}

Housekeeper::~Housekeeper() {
  stop_archiving();
  for (base::BackgroundTask* task : {&ticker_, &archiver_, &reclaimer_, &flusher_}) {
    task->stop();
  }
  file_system_.volume().on_changes(nullptr);
}

void Housekeeper::stop_archiving() {
  stopping_ = true;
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
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the volume has logged it.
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
  } catch (const base::Error& error) {
    if (stopping_) {
      return;
    }
    archive_retry_delay_ = std::clamp(2 * archive_retry_delay_, 1s, kLongestRetryDelay);
    archive_not_before_ = std::chrono::steady_clock::now() + archive_retry_delay_;
    archiver_.run_within(archive_retry_delay_);
    log_.error(fmt::format("archiving failed, and will be tried again in {} s: {}",
                           archive_retry_delay_.count(), error.what()));
  }
}

void Housekeeper::tick() {
  scheduler_.tick();
  ticker_.run_within(std::chrono::seconds(60 - clock_.now_seconds() % 60));
}

}  // namespace fossil
