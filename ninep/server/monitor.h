#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>

#include "ninep/server/limits.h"

namespace ninep {

// What a server's connections count, and the settings that can change while it runs. Thread-safe.
class Monitor {
 public:
  using Clock = std::chrono::steady_clock;

  // A request counts in the first bucket whose bound it meets, or else in one more after them.
  static constexpr std::array<uint64_t, 7> kLatencyBoundsMicroseconds{
      10, 100, 1000, 10'000, 100'000, 1'000'000, 10'000'000};

  explicit Monitor(const Limits& limits)
      : waiting_limit(limits.waiting_requests), worker_limit(limits.workers) {}

  void count_request(uint8_t type, bool failed, Clock::time_point arrival);

  std::array<std::atomic<uint64_t>, 256> requests_by_type{};
  std::array<std::atomic<uint64_t>, kLatencyBoundsMicroseconds.size() + 1> latency_buckets{};
  std::atomic<uint64_t> latency_nanoseconds = 0;
  std::atomic<uint64_t> failed_requests = 0;
  std::atomic<uint64_t> connections = 0;

  // Requests that are waiting now, and how often one has met each of the limits below.
  std::atomic<uint64_t> waiting = 0;
  std::atomic<uint64_t> times_queue_full = 0;
  std::atomic<uint64_t> times_workers_busy = 0;

  std::atomic<size_t> waiting_limit;
  std::atomic<size_t> worker_limit;  // Set it through the server.
  std::atomic<bool> logs_messages = false;
};

}  // namespace ninep
