#pragma once

#include <map>
#include <memory>

#include "base/mutex.h"
#include "fossil/filesystem/file_system.h"
#include "ninep/server/change_feed.h"

namespace fossil {

constexpr std::string_view kMainName = "main";

// The original's flags that waive a check, for a listener or for a file system.
struct Waivers {
  bool trusts_names = false;    // -A
  bool ignores_modes = false;   // -P
  bool changes_owners = false;  // -W
};

// A file system as clients attach to it. Each attach holds on to it.
struct Export {
  std::string name;
  FileSystem& file_system;
  Waivers waivers{};

  // Files of different file systems must differ in their qid paths, since locks go by those.
  uint64_t qid_salt() const;
};

// What attach names mean. Thread-safe.
class Exports {
 public:
  struct Target {
    std::shared_ptr<const Export> source;
    std::vector<std::string> path;
  };

  explicit Exports(std::shared_ptr<ninep::ChangeFeed> changes) : changes_(std::move(changes)) {}

  // It hears of what happens in each file system.
  ninep::ChangeFeed& changes() const { return *changes_; }

  void add(std::shared_ptr<const Export> added);
  void remove(const std::string& name);

  // Null if there is none.
  std::shared_ptr<const Export> find(std::string_view name) const;

  // Throws `not_found`.
  Target resolve(std::string_view attach_name) const;

  // What an empty attach name stands for.
  std::string default_tree() const;
  void set_default_tree(const std::string& attach_name);

 private:
  const std::shared_ptr<ninep::ChangeFeed> changes_;
  mutable base::Mutex mutex_;
  std::map<std::string, std::shared_ptr<const Export>, std::less<>> by_name_ GUARDED_BY(mutex_);
  std::string default_tree_ GUARDED_BY(mutex_) = "main/active";
};

}  // namespace fossil
