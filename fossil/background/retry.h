#pragma once

#include <algorithm>
#include <chrono>

namespace fossil {

// When to try some background work again after it has failed. Not thread-safe.
class Retry {
 public:
  // Zero or less if it is time.
  std::chrono::milliseconds time_left() const {
    return std::chrono::ceil<std::chrono::milliseconds>(not_before_ -
                                                        std::chrono::steady_clock::now());
  }

  // Returns the pause, which doubles up to a minute.
  std::chrono::seconds failed() {
    pause_ = std::clamp(2 * pause_, std::chrono::seconds(1), std::chrono::seconds(60));
    not_before_ = std::chrono::steady_clock::now() + pause_;
    return pause_;
  }

  void succeeded() { *this = {}; }

 private:
  std::chrono::steady_clock::time_point not_before_;
  std::chrono::seconds pause_{0};
};

}  // namespace fossil
