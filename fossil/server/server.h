#pragma once

#include "base/mutex.h"
#include "console/socket/server.h"
#include "fossil/server/file_systems.h"
#include "venti/net/server.h"

namespace fossil {

struct ServerOptions {
  StorageOptions storage{};

  // Whether the size of the cache overrides what `open -c` says.
  bool cache_is_fixed = false;

  // What `config` takes if it is given no disk.
  std::optional<std::string> startup_disk{};

  // Whether DIR/config runs at each start and leaves `main` to the server.
  bool keeps_config = false;
  size_t threads = base::processor_count();
  std::optional<uint64_t> index_memory_bytes{};
};

// All that the console's commands work on. It starts with no file system and no listener, which is
// also how commands run on a stopped directory. The caller holds the directory's lock.
//
// Thread-safe.
class Server {
 public:
  Server(DataDirectory directory, ServerOptions options, const base::Clock& clock, base::Log& log);

  // Without `stop`, this is like a crash.
  ~Server() { hang_up(); }

  const DataDirectory& directory() const { return directory_; }
  const ServerOptions& options() const { return options_; }
  const base::Clock& clock() const { return clock_; }
  base::Log& log() const { return log_; }
  int64_t started_seconds() const { return started_seconds_; }

  base::EventLoop& loop() { return loop_; }
  OwnStores& own_stores() { return stores_; }
  Listeners& listeners() { return listeners_; }
  FileSystems& file_systems() { return file_systems_; }
  console::CommandTable& commands() { return commands_; }
  console::Server& consoles() { return consoles_; }

  // Commands that failed at the start. Among them may be the schedule or the mirror, so status goes
  // on showing them.
  void note_start_failure(std::string error);
  std::vector<std::string> start_failures();

  // At the directory's socket for it, if a file system has opened it.
  void serve_own_store();

  // Hangs up on everyone, and closes every file system.
  void stop();

  // Stops cleanly even if `work` fails.
  void stop_after(const std::function<void()>& work);

 private:
  void hang_up();

  const DataDirectory directory_;
  const ServerOptions options_;
  const base::Clock& clock_;
  base::Log& log_;
  const int64_t started_seconds_;

  base::EventLoop loop_;
  OwnStores stores_;
  Listeners listeners_;
  FileSystems file_systems_;
  console::CommandTable commands_;

  base::Mutex mutex_;
  std::vector<std::string> start_failures_ GUARDED_BY(mutex_);
  std::optional<venti::Server> venti_server_ GUARDED_BY(mutex_);
  console::Server consoles_{loop_, log_, commands_};
};

}  // namespace fossil
