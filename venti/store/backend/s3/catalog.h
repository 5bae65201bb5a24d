#pragma once

#include "base/log.h"
#include "venti/store/backend/s3/segment.h"
#include "venti/store/backend/s3/state.h"
#include "venti/store/index/table_chain.h"

namespace venti::s3 {

// What this machine has seen of a bucket: its segments, and their entries joined as an index file.
// It is kept in a folder, so that a start fetches only what is new. All of it is derived, and
// whatever fails a check is fetched again. Not thread-safe.
class Catalog {
 public:
  struct Contents {
    State state{};  // Only its number, id and revisions.
    std::vector<Segment> segments{};
    base::Bytes lost{};  // The object of that name.
  };

  // Without a folder, or if another process has it, it keeps nothing.
  Catalog(std::shared_ptr<engine::Folder> folder, base::Log& log);

  engine::TableFolder tables() const { return {folder_.get(), folder_ != nullptr}; }

  // One at a time.
  std::unique_ptr<base::Device> open_index();

  // What was saved last, to which it cuts `index` back. Empty if there is nothing sound.
  Contents load(base::Device& index);

  // Cuts `index` back to the entries of the records before `end`.
  void keep_before(uint64_t end, base::Device& index);

  // Takes in the further entries of `index` that point before `end`, and gives the checksum of all.
  uint64_t extend_to(uint64_t end, base::Device& index);

  // `index` has their entries. A failure is only logged.
  void save(const Contents& contents, base::Device& index);
  size_t saved_segment_count() const { return saved_segment_count_; }

  // Forgets everything. No index may be open.
  void clear();

  // An empty index for a reclaim to fill, and then putting it in the old one's place.
  std::unique_ptr<base::Device> open_draft();
  void adopt_draft();

 private:
  std::shared_ptr<engine::Folder> folder_;
  base::Log& log_;
  std::unique_ptr<base::Device> lock_;

  // Of the entries that it has taken in.
  uint64_t entry_count_ = 0;
  uint64_t checksum_ = 0;
  size_t saved_segment_count_ = 0;
};

}  // namespace venti::s3
