#pragma once

#include <atomic>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "ninep/file.h"

namespace tests {

// A tree of files in memory, without permissions. It can make chosen calls slow. Thread-safe.
//
// Walking to "damaged" or "forbidden" fails as the name says. It must outlive its files.
class MemoryService final : public ninep::Service {
 public:
  static constexpr base::Timestamp kPresent{1000, 1};

  MemoryService();

  ninep::File::Found attach(base::Wait wait, const ninep::Identity& user,
                            std::string_view tree) override;

  // From now on, calls of this method of File would wait; given leave to, they do so until
  // `release`. After that they still need leave, but go straight through.
  void stall(const std::string& method);
  void release();

  // Makes every call need leave to wait.
  void make_cold() { cold_ = true; }

  // Returns once this many calls are being held.
  void await_held(size_t count);

  // Calls that took effect or failed, rather than asking to wait.
  size_t calls(const std::string& method);

  // Of the latest attach.
  ninep::Identity last_user();

  size_t live_files() const { return live_files_; }

 private:
  class MemoryFile;
  struct Node;

  std::unique_lock<std::mutex> enter(const std::string& method, base::Wait wait);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::set<std::string> slow_;
  std::map<std::string, size_t> calls_;
  ninep::Identity last_user_;
  bool holding_ = false;
  size_t held_ = 0;
  uint64_t last_path_ = 0;
  std::atomic<bool> cold_ = false;
  std::atomic<size_t> live_files_ = 0;
  std::shared_ptr<Node> root_;
};

}  // namespace tests
