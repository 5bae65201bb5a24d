#pragma once

#include <deque>
#include <map>

#include "base/log.h"
#include "base/mutex.h"
#include "base/worker_pool.h"
#include "venti/store/engine/entry_list.h"
#include "venti/store/index/neighbours.h"
#include "venti/store/index/table_chain.h"

namespace venti::engine {

constexpr uint64_t kDefaultIndexBytes = 256 * base::kMiB;

// Says in which records to look for a block, within a bound on memory.
//
// The newest entries are in memory. Older ones are in a few tables, each behind a filter, so a new
// block reads none and a stored one reads one page. Blocks that are used in the order of writing
// read neither; see Neighbours. A table that proves bad is made again from the index file.
//
// Thread-safe. Lookups are in block_index.cpp, and the care of the tables in table_upkeep.cpp.
class BlockIndex {
 public:
  struct Options {
    TableFolder tables{};
    uint64_t memory_bytes = kDefaultIndexBytes;
    bool has_thread = false;  // Or else tables are made by the callers of `tidy`.
  };

  // Differs once a block with some key has been inserted.
  using Stamp = std::pair<uint64_t, size_t>;

  struct Glance {
    std::vector<uint64_t> offsets{};  // Of records, newest first.
    bool is_complete = true;          // If not, `find` may know others.
    Stamp stamp{};
  };

  // Opens the tables that fit the file. `load` must follow.
  BlockIndex(base::Device& file, base::Log& log, const Options& options);
  ~BlockIndex() { stop_.request_stop(); }

  // How many entries the tables cover.
  uint64_t tabled_count() const;

  // Its entries are the file's first `kept_count`, and then `more`.
  void load(uint64_t kept_count, const EntryList& more);

  void insert(uint64_t first_number, const IndexEntries& entries);

  // For after entries have been written to the file. It waits only if the tables are far behind.
  void tidy();

  // These two read no file.
  Glance glance(const BlockKey& key) const;
  Stamp stamp(const BlockKey& key) const;

  // All entries with the fingerprint of `key`, newest first. Throws `unavailable` if a table can be
  // neither read nor made again.
  IndexSlots find(const BlockKey& key, base::Wait wait);

  // The offsets of the records that have root blocks, and how many each has.
  std::map<uint64_t, size_t> root_records();

  // Of the first `count` entries, or more if the tables cover more. Gives that count too.
  std::pair<uint64_t, uint64_t> checksum_of_first(uint64_t count) const;

  uint64_t size() const;
  uint64_t memory_bytes() const;

 private:
  struct Level {
    std::shared_ptr<const Table> table;
    Filter filter{};
  };

  uint64_t tabled_end() const REQUIRES(mutex_);
  uint64_t entry_count() const REQUIRES(mutex_);
  IndexSlots find_recent(uint64_t print) const REQUIRES(mutex_);
  Tables tables_that_may_have(uint64_t print) const REQUIRES(mutex_);
  void load_neighbours(uint64_t number, base::Wait wait);
  void despite_bad_tables(base::Wait wait, const std::function<void()>& work);

  bool has_entries_to_table() const;
  void try_upkeep(const std::function<void()>& work) REQUIRES(upkeep_mutex_);
  void keep_up() REQUIRES(upkeep_mutex_);
  void table_oldest() REQUIRES(upkeep_mutex_);
  void publish() REQUIRES(upkeep_mutex_);
  void fit_filters() REQUIRES(upkeep_mutex_);
  void mend() REQUIRES(upkeep_mutex_);

  base::Device& file_;
  base::Log& log_;
  const Options options_;
  const size_t recent_capacity_;
  std::stop_source stop_;

  base::Mutex upkeep_mutex_;  // Taken first, and held while tables are made.
  TableChain chain_ GUARDED_BY(upkeep_mutex_);
  std::atomic<bool> is_upkeep_queued_ = false;
  std::atomic<uint64_t> next_try_size_ = 0;  // After a failure, it waits until it has so many.

  mutable base::Mutex mutex_;
  std::vector<Level> levels_ GUARDED_BY(mutex_);
  std::deque<std::shared_ptr<RecentEntries>> recent_ GUARDED_BY(mutex_);  // They follow the tables.
  Neighbours neighbours_ GUARDED_BY(mutex_);

  base::WorkerPool worker_;
};

}  // namespace venti::engine
