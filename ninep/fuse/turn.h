#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "base/descriptor.h"
#include "base/mutex.h"

namespace ninep::fuse {

// Which of a mount's threads reads the next request. Thread-safe.
//
// Waking a thread costs more than a small request does. So while one process sends such requests
// one after another, one thread keeps the turn and the others sleep. If that thread is held up, the
// turn is taken from it within two milliseconds.
class Turn {
 public:
  enum class Outcome { taken, idle, ended };

  // `ended` becomes readable when all are to stop.
  Turn(int device, int ended);

  Outcome await();
  void pass_on();

  // For the holder, before it works on a request. If it is to keep the turn, returns the number for
  // `is_still_held`. Otherwise it passes it on, and returns zero.
  uint64_t begin(base::ByteView request, bool would_poll);
  bool is_still_held(uint64_t number);

 private:
  void watch(int operation, int descriptor, uint32_t events) const;
  void set_ticking(bool ticks) REQUIRES(mutex_);
  void release() REQUIRES(mutex_);
  void on_tick();

  const int device_;
  const int ended_;
  base::Descriptor poller_;
  base::Descriptor timer_;

  base::Mutex mutex_;
  bool is_ticking_ GUARDED_BY(mutex_) = false;
  uint32_t last_caller_ GUARDED_BY(mutex_) = 0;
  uint64_t streak_ GUARDED_BY(mutex_) = 0;
  uint64_t request_count_ GUARDED_BY(mutex_) = 0;
  uint64_t at_hand_ GUARDED_BY(mutex_) = 0;  // The number of the request that its holder works on.
  uint64_t at_last_tick_ GUARDED_BY(mutex_) = 0;
};

}  // namespace ninep::fuse
