#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include <doctest/doctest.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/log.h"

namespace tests {

// The kind of error that `action` throws, if any.
std::optional<base::ErrorKind> error_kind(const std::function<void()>& action);

// The message of the error that `action` throws, or nothing.
std::string error_message(const std::function<void()>& action);

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

// Polls until `condition` holds. The limit is only there to end a test that has hung.
bool eventually(const std::function<bool()>& condition);

// Incompressible, and the same for the same seed.
base::Bytes random_bytes(size_t count, uint64_t seed);

// The attribute for an access control list that has that mode, and gives one user `rights`.
std::string acl_naming(uint32_t uid, uint32_t rights, uint32_t mode);

// Says yes one time in four, in an order that the seed decides.
std::function<bool()> random_retries(uint64_t seed);

// Counts the present test as skipped, unless it fails. `advice` says what would enable it.
void skip(const std::string& advice);

// Stands still until it is moved. Its time zone is UTC, unless it is given another.
class ManualClock final : public base::Clock {
 public:
  static constexpr int64_t kStart = 1'709'634'600;  // 2024-03-05 10:30:00

  base::Timestamp now() const override { return {seconds_}; }
  std::tm local_time(int64_t seconds) const override;
  // Seconds east of UTC at a given time.
  std::function<int64_t(int64_t)> zone = [](int64_t /*seconds*/) { return 0; };

  void advance(int64_t seconds) { seconds_ += seconds; }

 private:
  std::atomic<int64_t> seconds_ = kStart;
};

class RecordingLog final : public base::Log {
 public:
  void write(base::Level level, std::string_view message) override;

  // Every message so far, a line each.
  std::string text() const;
  void clear();

 private:
  mutable std::mutex mutex_;
  std::string text_;
};

// A new directory that goes, with all it holds, when this does.
class ScratchDirectory {
 public:
  ScratchDirectory();
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory();

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_;
};

}  // namespace tests
