#pragma once

#include <set>
#include <vector>

#include "fossil/file/name_table.h"
#include "fossil/tree/stream.h"

namespace fossil {

// Lets a lookup or an insertion read one block of a directory instead of all. It is built by
// reading the whole directory once, and takes memory for every name; see IndexCache.
//
// All of it is hints, checked against the blocks when used. `names` may list too much but never too
// little, so names go in at once and come out only on commit, and nothing needs undoing on abort.
struct DirectoryIndex {
  NameTable names;
  std::set<uint32_t> roomy_blocks;
  std::vector<uint32_t> free_slots;

  // Each reads its stream once, pausing the transaction now and then if the stream is long.
  void scan_names(const Stream& metadata);
  void scan_slots(const Stream& entries);

  bool has_all_names() const { return names_scan_.done; }
  bool has_all_slots() const { return slots_scan_.done; }
  size_t memory_bytes() const;

 private:
  struct Scan {
    uint64_t next_leaf = 0;
    bool done = false;

    void advance(const Stream& stream, const std::function<void(uint32_t leaf)>& visit);
  };

  Scan names_scan_;
  Scan slots_scan_;
};

// A slot is never used again once its generation has run out.
inline bool is_reusable(const Entry& entry) {
  return !entry.active && entry.generation != UINT32_MAX;
}

// What a slot holds once `old` has left it. No name of the old file matches the new generation.
inline Entry vacancy_after(const Entry& old) {
  Entry vacant;
  vacant.generation = old.generation == UINT32_MAX ? UINT32_MAX : old.generation + 1;
  return vacant;
}

}  // namespace fossil
