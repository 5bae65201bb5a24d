#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "venti/store/engine/folder.h"
#include "venti/store/index/recent_entries.h"
#include "venti/store/index/table.h"
#include "venti/store/index/table_writer.h"

namespace venti::engine {

// Where a store's lookup tables are kept. New ones are scratch files unless it may be changed.
struct TableFolder {
  Folder* folder = nullptr;
  bool may_change = false;
};

using Tables = std::vector<std::shared_ptr<const Table>>;

// The tables that cover the start of an index file, each going on where the last ends. They are the
// files `table.0`, `table.1` and so on. Each appears whole, by a rename, and start-up takes them
// for as long as they fit, so a crash at any step costs only work. Not thread-safe.
class TableChain {
 public:
  TableChain(TableFolder place, base::Device& index, std::stop_token stop);

  const Tables& tables() const { return tables_; }
  uint64_t end() const { return tables_.empty() ? 0 : tables_.back()->header().end; }

  // They must be full, and begin at the end.
  void append(const RecentEntries& entries);

  // While many are being made: merges only once there is a good number of one size.
  void merge_if_many();

  // Leaves each table several times as large as all that follow. Returns whether it had to.
  bool merge_if_due();

  void drop_from(size_t position);

  // Makes those tables again from the index file, `step` entries at a time. Throws `damaged` if
  // that no longer has what they had. After a failure they are as before, until the next start.
  void remake_from(size_t position, base::Device& index, size_t step);

  // Before the index file is replaced.
  static void remove_all(Folder& folder);

  // For an index file that is known to be sound, and may not have been when they were made.
  static void remove_unless_true(Folder& folder, base::Device& index);

 private:
  bool try_open_next(base::Device& index);
  void merge_from(size_t position);
  void put(size_t position, uint64_t first, uint64_t end,
           const std::function<IndexSlots(TableWriter&)>& fill);

  const TableFolder place_;
  const std::stop_token stop_;
  Tables tables_;
};

IndexSlots roots_in(std::span<const std::shared_ptr<const Table>> tables);

}  // namespace venti::engine
