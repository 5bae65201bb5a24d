#pragma once

#include <deque>
#include <future>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "base/worker_pool.h"
#include "fossil/archiver/patches.h"
#include "fossil/pin/disk_pin.h"
#include "venti/store.h"

namespace fossil {

// A local block on its way to Venti.
struct Upload {
  Pointer pointer;
  std::shared_ptr<Upload> parent{};
  uint32_t slot = 0;

  // Whether the parent should come to point at Venti.
  bool replaces = false;

  // False once the block is known to differ from its archived form for good, because something
  // under it stays local or is left out.
  bool identical = true;

  // For a block of pointers or entries: its archived form, which its children fill in.
  Block image{};

  // Its label says so, but a reclaim may have freed it since, so it is sent all the same.
  bool in_venti = false;
  venti::Score score{};

  // Why Venti gets the damage marker instead. The disk keeps its own block, whatever state it is
  // in.
  std::optional<base::Error> damage{};
};

// A block that an archive marks as damaged.
struct Hole {
  Tag tag;
  std::string reason;
};

// Sends blocks to Venti and then frees them. Workers read, hash and compress the leaves, a batch
// each, while the caller walks on and finishes the blocks above them.
//
// Not thread-safe.
class Uploader {
 public:
  // Venti is known to have refused some block under each score of `clashing`.
  Uploader(Volume& volume, venti::Store& venti, DiskPin& pin, base::WorkerPool& workers,
           const std::set<venti::Score>& clashing);
  ~Uploader();

  // Children come before their parent.
  void add(std::shared_ptr<Upload> upload);

  // Returns once everything added has its score, is in Venti, and is patched on the disk.
  void drain();

  // Returns once all that has its score is durable in Venti, and pinned. Throws if a lost
  // connection has cost any of it.
  void confirm();

  std::vector<Hole> holes() const;

 private:
  using Uploads = std::vector<std::shared_ptr<Upload>>;

  struct Batch {
    Uploads uploads;
    uint64_t disconnects;  // Venti's count before any of them was sent.
    std::future<void> leaves_sent;
  };

  void start_batch();
  void send_leaves(const Uploads& uploads) const;
  void hash(Upload& upload, const Block& block, std::vector<venti::BlockWrite>& writes) const;
  void finish_oldest_batch();
  void note_hole(const Upload& upload);
  void tell_parent(const Upload& upload);
  void sync_and_patch();

  Volume& volume_;
  venti::Store& venti_;
  DiskPin& pin_;
  base::WorkerPool& workers_;
  const std::set<venti::Score>& clashing_;

  // By the bad block, or for one that a repair has given up, by its parent and slot.
  std::map<std::pair<venti::Score, std::optional<uint32_t>>, Hole> holes_;

  size_t batch_size_;
  size_t patch_limit_;
  Uploads gathering_;
  std::deque<Batch> in_flight_;
  std::vector<Patch> patches_;
  // Since the last confirmation, and the least count of their batches.
  std::vector<venti::BlockName> sent_;
  uint64_t sent_disconnects_ = UINT64_MAX;
};

}  // namespace fossil
