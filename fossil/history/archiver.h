#pragma once

#include <map>
#include <mutex>
#include <stop_token>

#include "base/worker_pool.h"
#include "fossil/history/snapshots.h"
#include "venti/store.h"

namespace fossil {

// Sends waiting archives to Venti, oldest first. An archive waits, across failures and crashes,
// until its score is durable in both Venti and the super block; an attempt that starts again skips
// what an earlier one had patched.
//
// Thread-safe. The work is done by whoever calls, with the help of the workers.
class Archiver {
 public:
  Archiver(Volume& volume, FileTree& tree, venti::Store& venti, base::Log& log, size_t worker_count)
      : volume_(volume), tree_(tree), venti_(venti), log_(log), workers_(worker_count) {}

  // Returns once no archive is waiting.
  void send_all();

  // Returns the score of an archive that Snapshots::take_archival has just returned.
  venti::Score send_through(const Snapshot& archive);

  // See write_subtree_root.
  venti::Score vac(const std::string& path);

  // Whether some caller is at work on an archive, and so may be about to free blocks.
  bool is_busy();

  // Makes present and future calls fail soon.
  void stop() { stop_.request_stop(); }

 private:
  bool send_oldest();
  void record(const KeptEpoch& waiting, const venti::Score& score);
  std::vector<uint32_t> skeleton_slots(Space& space);

  Volume& volume_;
  FileTree& tree_;
  venti::Store& venti_;
  base::Log& log_;
  base::WorkerPool workers_;
  std::stop_source stop_;

  std::mutex turn_;  // Only callers that want an archive sent ever wait for it.
  std::map<Epoch, venti::Score> recent_scores_;
};

}  // namespace fossil
