#pragma once

#include <memory>
#include <optional>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/cache.h"
#include "ninep/fuse/open_file.h"

namespace ninep::fuse {

// Gathers a run of small writes to one new file, so that they cross a slow link together.
//
// Every other call to the mount sends them first, so no program on this machine can tell. If the
// server refuses them, their descriptor fails from then on, and at its close. Thread-safe.
class WriteBehind {
 public:
  explicit WriteBehind(Cache& cache) : cache_(cache), timer_([this] { send_unasked(); }) {}

  // Returns false if the caller has to write these bytes itself.
  bool try_hold(const std::shared_ptr<OpenFile>& opened, uint64_t offset, base::ByteView bytes);

  // Throws if the connection is lost, and then still has them.
  void send() { send_and_stamp(0, 0, {}); }

  // The same. If they are of that file and user, and `change` only sets its times, that goes along,
  // and the result is the file's attributes. Otherwise the change is left to the caller.
  std::optional<Attributes> send_and_stamp(NodeId id, uint32_t uid, const AttributeChange& change);

  void stop() { timer_.stop(); }

 private:
  struct Held {
    std::shared_ptr<OpenFile> opened;
    uint64_t offset;
    base::Bytes bytes{};
  };

  std::optional<Attributes> write(const Held& held, const std::optional<AttributeChange>& stamp);
  void send_unasked();

  Cache& cache_;
  base::Mutex mutex_;  // Held while they are sent.
  std::optional<Held> held_ GUARDED_BY(mutex_);
  base::BackgroundTask timer_;
};

}  // namespace ninep::fuse
