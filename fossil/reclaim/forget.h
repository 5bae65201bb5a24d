#pragma once

#include <functional>

#include "fossil/filesystem/file_system.h"

namespace fossil {

struct ForgetPlan {
  std::vector<Snapshot> snapshots{};
  std::vector<Snapshot> archives{};
  // The roots that list those archives, newest first. They work until the next reclaim.
  std::vector<venti::Score> lost_roots{};
  // The newest root that does not, or the zero score.
  venti::Score surviving_root = venti::kZeroScore;
};

// Each path is a snapshot, an archive, or a directory of them. Changes nothing.
ForgetPlan plan_to_forget(FileSystem& file_system, const std::vector<std::string>& paths);

// Drops them, once `announce` has heard the plan. If there is an archive among them it writes a
// root for what remains, and returns that. Durable when it returns.
std::optional<venti::Score> forget(FileSystem& file_system, const std::vector<std::string>& paths,
                                   const std::function<void(const ForgetPlan&)>& announce);

}  // namespace fossil
