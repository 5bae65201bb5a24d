#include "fossil/background/scrubber.h"

#include "base/text.h"

namespace fossil {

ScrubSettings Scrubber::settings() const {
  const base::Lock lock(mutex_);
  return settings_;
}

void Scrubber::set_settings(const ScrubSettings& settings) {
  const base::Lock lock(mutex_);
  settings_ = settings;
}

std::optional<int64_t> Scrubber::last_seconds() const {
  const int64_t minute = file_system_.counter(Counter::last_scrub_minute);
  return minute == 0 ? std::nullopt : std::optional(minute * 60);
}

bool Scrubber::run_if_due(const std::stop_token& stop) {
  bool has_finished = false;
  try {
    if (requested_.exchange(false) || is_due()) {
      running_ = true;
      scrub(stop);
      has_finished = true;
    }
  } catch (const base::Error& error) {
    failed_at_seconds_ = file_system_.clock().now_seconds();
    if (!stop.stop_requested()) {
      file_system_.log().error(fmt::format("the scrub could not finish: {}", error.what()));
    }
  }
  running_ = false;
  return has_finished;
}

// Differences count either way, since the clock may have been set back.
bool Scrubber::is_due() const {
  const std::optional<uint64_t> days = settings().interval_days;
  const int64_t now = file_system_.clock().now_seconds();
  return days && std::abs(now - failed_at_seconds_) >= 3600 &&
         static_cast<uint64_t>(std::abs(now - last_seconds().value_or(0))) / 86400 >= *days;
}

void Scrubber::scrub(const std::stop_token& stop) {
  std::condition_variable_any never_notified;
  uint64_t total = 0;
  DataCheck check{.stop = stop};
  check.on_progress = [&](uint64_t bytes) {
    total += bytes;
    const base::Lock lock(mutex_);
    const std::chrono::microseconds pause(bytes * 1'000'000 / settings_.bytes_per_second);
    never_notified.wait_for(mutex_, stop, pause, [] { return false; });
  };
  const uint64_t bad_ranges = file_system_.verify(check);
  file_system_.volume().run_unsynced([&](Transaction& transaction) {
    set_counter(transaction, Counter::last_scrub_minute,
                static_cast<uint32_t>(file_system_.clock().now_seconds() / 60));
  });
  file_system_.log().info(fmt::format("the scrub read {} and found {}", base::format_size(total),
                                      base::count_of(bad_ranges, "damaged range")));
}

}  // namespace fossil
