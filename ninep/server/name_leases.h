#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "ninep/server/operation.h"

namespace ninep {

// A mount's kernel goes on using a name for a while without asking. If the file has been renamed
// meanwhile, a write to the old name would land in it. So whoever takes a name from a file that
// lives on is answered only once no other mount can still be using that name.
//
// This is one server's record of who has looked which file up. Reached through NameHolders.
class NameLeases {
 private:
  friend class NameHolder;

  using Clock = std::chrono::steady_clock;

  // Whoever asks, this is enough to know when the last lease of anyone else's ends.
  struct Lease {
    const void* holder = nullptr;
    Clock::time_point end{};
    Clock::time_point others_end{};
  };

  void grant(uint64_t path, const void* holder);
  Clock::time_point end_of_others(uint64_t path, const void* asker) const;

  std::atomic<size_t> mount_count_ = 0;
  mutable base::Mutex mutex_;
  std::unordered_map<uint64_t, Lease> leases_ GUARDED_BY(mutex_);  // By qid path.
  Clock::time_point next_sweep_ GUARDED_BY(mutex_);
};

// One connection's part in NameLeases. Thread-safe.
class NameHolder {
 public:
  explicit NameHolder(std::shared_ptr<NameLeases> leases) : leases_(std::move(leases)) {}
  NameHolder(const NameHolder&) = delete;
  NameHolder& operator=(const NameHolder&) = delete;
  ~NameHolder() { leases_->mount_count_ -= is_mount_ ? 1 : 0; }

  // As ninep::perform, granting leases and waiting for those of others.
  Reply perform(Operation& operation, Service& service, base::Wait wait);

 private:
  void note_names_given(const Operation& operation);
  void await_others(const std::vector<File::Found>& files, base::Wait wait) const;

  const std::shared_ptr<NameLeases> leases_;
  std::atomic<bool> is_mount_ = false;
};

}  // namespace ninep
