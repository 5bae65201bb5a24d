#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "base/descriptor.h"
#include "base/log.h"
#include "base/mutex.h"
#include "ninep/client/posix_client.h"
#include "ninep/fuse/call.h"
#include "ninep/fuse/mount.h"
#include "ninep/fuse/unsynced_changes.h"

namespace ninep::fuse {

// A mount's connection to its server, which a thread of its own makes anew when it is lost. Fids
// belong to one connection, and say whether it has ended. Thread-safe.
class ServerLink {
 public:
  // Connects and attaches once, or throws.
  ServerLink(MountSource source, MountSettings settings, base::Log& log);
  ~ServerLink();

  // The top of the tree, for that user, on the present connection.
  RemotePosixFile attach(uint32_t uid) const;

  // Of the present connection, or the last.
  ServerRun run() const;

  // Whether a round trip takes so long that it pays to save one.
  bool is_slow() const { return is_slow_; }

  // Whether the mount has heard of every change that the server made before its last reply.
  bool has_heard_everything() const;

  // Waits until there is a connection. Returns false if the server has been gone for too long, if
  // the mount is ending, or if nobody waits for `call` any more.
  bool await_connection(const Call& call);

  // Waits, however long, for a connection that speaks our own dialect. Nothing once it is stopped.
  std::optional<PosixClient> await_extended_client();

  // The end of a connection otherwise shows only when it is next used. This asks the server
  // nothing.
  void notice_hang_up();

  // For a change that no descriptor answers for.
  void note_change(uint64_t node);
  UnsyncedChanges& unsynced() { return unsynced_; }

  // Every call fails from now on.
  void stop();

 private:
  using Clock = std::chrono::steady_clock;

  struct Connection {
    PosixClient client;
    ServerRun run;
  };

  Connection connect();
  PosixClient dial();
  void keep_connected();
  void renew_lease() REQUIRES(mutex_);
  void reconnect() REQUIRES(mutex_);
  void note_run(const ServerRun& run) REQUIRES(mutex_);

  const MountSource source_;
  const MountSettings settings_;
  base::Log& log_;
  UnsyncedChanges unsynced_;
  std::atomic<bool> is_slow_ = false;

  mutable base::Mutex mutex_;
  base::Condition changed_;
  bool is_stopped_ GUARDED_BY(mutex_) = false;
  base::Descriptor newest_socket_ GUARDED_BY(mutex_);  // So that `stop` can end a first exchange.
  std::optional<Clock::time_point> lost_at_ GUARDED_BY(mutex_);
  Connection connection_ GUARDED_BY(mutex_);
  std::thread keeper_;
};

}  // namespace ninep::fuse
