#pragma once

#include <map>
#include <set>
#include <string>

#include "base/log.h"
#include "base/mutex.h"

namespace fossil {

// The damage that has been met since the server started, by path. Thread-safe.
class DamageLog {
 public:
  explicit DamageLog(base::Log& log) : log_(log) {}

  // Also logs `message`, which names the path, unless it has just been logged.
  void record(const std::string& path, const std::string& message);

  // For when a check of everything has shown what is true now.
  void keep_only(const std::set<std::string>& paths);

  // The latest message for each, or for the first thousand.
  std::map<std::string, std::string> paths() const;

 private:
  base::Log& log_;
  mutable base::Mutex mutex_;
  std::map<std::string, std::string> paths_ GUARDED_BY(mutex_);
};

}  // namespace fossil
