#pragma once

#include "base/mutex.h"
#include "fossil/export/listeners.h"
#include "fossil/server/open_file_system.h"

namespace fossil {

struct OpenFlags {
  Waivers waivers{};
  bool read_only = false;
  bool without_venti = false;
  std::optional<uint64_t> cache_bytes{};
};

// A server's file systems by name: each is configured, then opened and served. Thread-safe.
class FileSystems {
 public:
  struct Configured {
    std::string name;
    std::string disk;
    std::optional<std::string> venti{};
  };

  // `defaults` are for whatever the console does not say. All else must outlive it.
  FileSystems(const DataDirectory& directory, OwnStores& stores, Listeners& listeners,
              const base::Clock& clock, base::Log& log, StorageOptions defaults);

  const StorageOptions& defaults() const { return defaults_; }

  void configure(const std::string& name, const std::string& disk);
  void unconfigure(const std::string& name);
  std::vector<Configured> configured() const;

  // Of one that is open, only to what it is already.
  void set_venti(const std::string& name, const std::string& venti);
  std::string venti_of(const std::string& name) const;

  std::shared_ptr<OpenFileSystem> open(const std::string& name, const OpenFlags& flags);

  // Throws `busy` while clients are attached.
  void close(const std::string& name);

  // Throws unless it is open.
  std::shared_ptr<OpenFileSystem> find(const std::string& name) const;
  std::vector<std::shared_ptr<OpenFileSystem>> all_open() const;

  // Starts the background work of those that are open, and from now on of each as it opens.
  void start();
  bool is_started() const { return started_; }

  // The two steps of stopping. Nothing else may be using them by the second, which goes on past
  // a failure and then throws it.
  void interrupt();
  void close_all();

 private:
  struct Slot {
    Configured configured;
    std::shared_ptr<OpenFileSystem> open{};
    std::optional<OpenFileSystem::Settings> settings{};  // As it was when it was closed.
    bool is_changing = false;  // Opening and closing take long, so they hold no lock.
  };

  const Slot& slot(const std::string& name) const REQUIRES(mutex_);
  Slot& idle_slot(const std::string& name) REQUIRES(mutex_);
  void finish_change(const std::string& name, const std::shared_ptr<OpenFileSystem>& open);
  void load_users(OpenFileSystem& main);

  const DataDirectory& directory_;
  OwnStores& stores_;
  Listeners& listeners_;
  const base::Clock& clock_;
  base::Log& log_;
  const StorageOptions defaults_;

  mutable base::Mutex mutex_;
  std::map<std::string, Slot> slots_ GUARDED_BY(mutex_);
  std::atomic<bool> started_ = false;
  bool interrupted_ GUARDED_BY(mutex_) = false;
};

// The name that stands for every file system.
constexpr std::string_view kAllName = "all";

}  // namespace fossil
