#pragma once

#include <map>
#include <stop_token>

#include "base/mutex.h"
#include "base/worker_pool.h"
#include "fossil/archiver/uploader.h"
#include "fossil/pin/disk_pin.h"
#include "fossil/snapshot/snapshots.h"
#include "venti/store.h"
#include "venti/vac/root.h"

namespace fossil {

// Sends waiting archives to Venti, oldest first. An archive waits, across failures and crashes,
// until its score is durable in both Venti and the super block; an attempt that starts again skips
// what an earlier one had patched.
//
// Thread-safe. The work is done by whoever calls, with the help of the workers.
class Archiver {
 public:
  Archiver(Volume& volume, FileTree& tree, venti::Store& venti, DiskPin& pin, base::Log& log,
           size_t worker_count)
      : volume_(volume), tree_(tree), venti_(venti), pin_(pin), log_(log), workers_(worker_count) {}

  // Set these before any other call. The listener hears of each archive that is incomplete.
  using HoleListener = std::function<void(const std::vector<Hole>&)>;
  void on_holes(HoleListener listener) { hole_listener_ = std::move(listener); }
  void set_root_name(std::string name) { root_name_ = std::move(name); }

  // Returns once no archive is waiting.
  void send_all();

  struct Sent {
    venti::Score score;
    size_t holes = 0;
  };

  // For an archive that Snapshots::take_archival has just returned.
  Sent send_through(const Snapshot& archive);

  // Unless it is busy, and so will do that itself.
  void renew_pin_if_due();

  // See write_subtree_root.
  venti::Score vac(const std::string& path);

  // Whether some caller is at work on an archive, and so may be about to free blocks.
  bool is_busy();

  // Makes present and future calls fail soon.
  void stop() {
    stop_.request_stop();
    pin_.stop();
  }

 private:
  bool send_oldest() REQUIRES(pin_.mutex());
  std::vector<Hole> send_tree(Address root_block, venti::Root& root) REQUIRES(pin_.mutex());
  void add_plain_view(venti::Root& root, const venti::Score& last);
  venti::Score send_plain_view(const venti::Root& root, const std::optional<venti::Score>& earlier);
  void record(const KeptEpoch& waiting, const Sent& sent);

  Volume& volume_;
  FileTree& tree_;
  venti::Store& venti_;
  DiskPin& pin_;
  base::Log& log_;
  base::WorkerPool workers_;
  std::stop_source stop_;

  std::map<Epoch, Sent> recent_scores_ GUARDED_BY(pin_.mutex());
  std::set<venti::Score> clashing_ GUARDED_BY(pin_.mutex());

  HoleListener hole_listener_;
  std::string root_name_ = "fossil";
};

}  // namespace fossil
