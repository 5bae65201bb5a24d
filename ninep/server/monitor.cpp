#include "ninep/server/monitor.h"

#include <algorithm>

namespace ninep {

void Monitor::count_request(uint8_t type, bool failed, Clock::time_point arrival) {
  const auto nanoseconds =
      static_cast<uint64_t>(std::chrono::nanoseconds(Clock::now() - arrival).count());
  const auto& bounds = kLatencyBoundsMicroseconds;
  ++latency_buckets.at(std::ranges::lower_bound(bounds, nanoseconds / 1000) - bounds.begin());
  latency_nanoseconds += nanoseconds;
  ++requests_by_type.at(type);
  if (failed) {
    ++failed_requests;
  }
}

}  // namespace ninep
