#include "fossil/check/damage_log.h"

#include <utility>

namespace fossil {

void DamageLog::record(const std::string& path, const std::string& message) {
  constexpr size_t kMostPaths = 1000;
  base::Lock lock(mutex_);
  const bool fits = paths_.size() < kMostPaths || paths_.contains(path);
  if (!fits || std::exchange(paths_[path], message) != message) {
    lock.unlock();
    log_.error(message);
  }
}

void DamageLog::keep_only(const std::set<std::string>& paths) {
  const base::Lock lock(mutex_);
  std::erase_if(paths_, [&](const auto& pair) { return !paths.contains(pair.first); });
}

std::map<std::string, std::string> DamageLog::paths() const {
  const base::Lock lock(mutex_);
  return paths_;
}

}  // namespace fossil
