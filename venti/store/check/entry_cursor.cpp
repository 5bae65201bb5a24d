#include "venti/store/check/entry_cursor.h"

#include <algorithm>

#include "venti/store/engine/index_check.h"

namespace venti::check {

const engine::IndexEntry* EntryCursor::peek() {
  const uint64_t kept = recovery_.kept_entries;
  if (fetched_.empty()) {
    const engine::IndexEntries run =
        fetched_count_ < kept
            ? engine::read_entries(index_, fetched_count_,
                                   std::min(engine::kEntriesPerRead, kept - fetched_count_))
            : recovery_.new_entries.read(fetched_count_ - kept, engine::kEntriesPerRead);
    fetched_.assign(run.begin(), run.end());
    fetched_count_ += run.size();
  }
  return fetched_.empty() ? nullptr : &fetched_.front();
}

engine::IndexEntries EntryCursor::take_before(uint64_t offset) {
  engine::IndexEntries taken;
  while (peek() != nullptr && fetched_.front().offset < offset) {
    taken.push_back(fetched_.front());
    fetched_.pop_front();
  }
  return taken;
}

// Real entries follow each other by at most a record, which noise all but never does.
engine::IndexEntries entries_past_end(base::Device& index, const engine::Recovery& recovery) {
  engine::IndexEntries entries;
  uint64_t last_offset = recovery.data_size;
  const auto gather = [&](const engine::IndexEntries& run) {
    for (const engine::IndexEntry& entry : run) {
      if (entry.half_score != 0 && from_wire_type(entry.wire_type) && entry.offset >= last_offset &&
          entry.offset - last_offset <= engine::kMaxReadableRecordSize) {
        entries.push_back(entry);
        last_offset = entry.offset;
      }
    }
  };
  engine::read_entries_in_runs(index, recovery.kept_entries, index.size() / engine::kIndexEntrySize,
                               gather);
  return entries;
}

}  // namespace venti::check
