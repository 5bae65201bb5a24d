#include "venti/check/entry_cursor.h"

#include <algorithm>

#include "venti/local/index_check.h"

namespace venti::check {

const local::IndexEntry* EntryCursor::peek() {
  constexpr uint64_t kEntriesPerFetch = 8192;
  const uint64_t kept = recovery_.kept_entries;
  if (fetched_.empty() && fetched_count_ < kept) {
    const uint64_t end = std::min(fetched_count_ + kEntriesPerFetch, kept);
    local::read_entries_in_runs(index_, fetched_count_, end, [&](const local::IndexEntries& run) {
      fetched_.insert(fetched_.end(), run.begin(), run.end());
    });
    fetched_count_ = end;
  } else if (fetched_.empty() && fetched_count_ - kept < recovery_.new_entries.size()) {
    fetched_.push_back(recovery_.new_entries[fetched_count_ - kept]);
    ++fetched_count_;
  }
  return fetched_.empty() ? nullptr : &fetched_.front();
}

local::IndexEntries EntryCursor::take_before(uint64_t offset) {
  local::IndexEntries taken;
  while (peek() != nullptr && fetched_.front().offset < offset) {
    taken.push_back(fetched_.front());
    fetched_.pop_front();
  }
  return taken;
}

// Real entries follow each other by at most a record, which noise all but never does.
local::IndexEntries entries_past_end(base::Device& index, const local::Recovery& recovery) {
  local::IndexEntries entries;
  uint64_t last_offset = recovery.data_size;
  const auto gather = [&](const local::IndexEntries& run) {
    for (const local::IndexEntry& entry : run) {
      if (entry.half_score != 0 && from_wire_type(entry.wire_type) && entry.offset >= last_offset &&
          entry.offset - last_offset <= local::kMaxReadableRecordSize) {
        entries.push_back(entry);
        last_offset = entry.offset;
      }
    }
  };
  local::read_entries_in_runs(index, recovery.kept_entries, index.size() / local::kIndexEntrySize,
                              gather);
  return entries;
}

}  // namespace venti::check
