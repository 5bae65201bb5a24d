#pragma once

#include "base/mutex.h"
#include "fossil/background/housekeeper.h"
#include "fossil/export/exports.h"
#include "fossil/history/restorer.h"
#include "fossil/server/storage.h"

namespace fossil {

// One of a server's file systems, with its background work. Thread-safe.
class OpenFileSystem {
 public:
  OpenFileSystem(const DataDirectory& directory, OwnStores& stores, const base::Clock& clock,
                 base::Log& log, const StorageOptions& options, const Waivers& waivers);

  const std::string& name() const { return export_.name; }
  const StorageOptions& options() const { return options_; }
  const Export& as_export() const { return export_; }
  Storage& storage() { return storage_; }
  FileSystem& system() { return storage_.file_system(); }
  Housekeeper& housekeeper() { return *housekeeper_; }
  Restorer& restorer() { return restorer_; }

  // What the console has set, which is not stored on the disk.
  struct Settings {
    Schedule schedule;
    ScrubSettings scrub;
    LowSpacePolicy low_space;
    std::string mirror;
  };

  Settings settings();
  void apply(Settings settings);

  // An address or a bucket; or empty, for none.
  void set_mirror(const std::string& name, Dialing dialing);

  // Background work waits for this, so that settings can be made first.
  void start();

  // Puts everything in place on the disk, and makes writers wait.
  void halt();
  void unhalt();
  bool is_halted() const;

  // For commands that would otherwise wait until `unhalt`.
  void require_not_halted() const;

  // Makes whatever waits for it fail or go on soon.
  void interrupt();

  // Nothing else may be using it. Without this, dropping it is like a crash.
  void close();

 private:
  const StorageOptions options_;
  OwnStores& stores_;
  Storage storage_;
  const Export export_;
  Restorer restorer_;
  std::optional<Housekeeper> housekeeper_;

  mutable base::Mutex mutex_;
  std::optional<Volume::Halt> halt_ GUARDED_BY(mutex_);
  bool interrupted_ GUARDED_BY(mutex_) = false;
};

}  // namespace fossil
