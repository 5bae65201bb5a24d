#include "venti/store/engine/index_check.h"

#include <algorithm>

#include "venti/store/index/slot.h"

namespace venti::engine {
namespace {

uint64_t end_of_order(base::Device& index, uint64_t first, uint64_t entry_count,
                      uint64_t data_size) {
  uint64_t count = first;
  uint64_t last_offset = 0;
  bool in_order = true;
  read_entries_in_runs(index, first, entry_count, [&](const IndexEntries& run) {
    for (const IndexEntry& entry : run) {
      in_order = in_order && is_plausible(entry, data_size) && entry.offset >= last_offset;
      count += in_order ? 1 : 0;
      last_offset = entry.offset;
    }
  });
  return count;
}

struct Comparison {
  base::Device& index;
  uint64_t entry_count;
  base::Device& data;
  uint64_t data_size;

  // The entries of a whole record, if they start at entry `first`; otherwise none.
  IndexEntries match(uint64_t first) const {
    if (first >= entry_count) {
      return {};
    }
    const IndexEntry entry = read_entries(index, first, 1).front();
    if (!is_plausible(entry, data_size)) {
      return {};
    }
    const uint64_t longest = entry.compressed ? kMaxReadableHeaderSize : kPlainHeaderSize;
    const std::optional<RecordHeader> header =
        parse_header(data.read_bytes(entry.offset, std::min(longest, data_size - entry.offset)));
    if (!header || header->record_size() > data_size - entry.offset ||
        header->blocks.size() > entry_count - first) {
      return {};
    }
    IndexEntries entries = read_entries(index, first, header->blocks.size());
    return entries == entries_of(*header, entry.offset) ? entries : IndexEntries();
  }
};

}  // namespace

IndexEntries read_entries(base::Device& index, uint64_t first, uint64_t count) {
  return decode_entries(index.read_bytes(first * kIndexEntrySize, count * kIndexEntrySize));
}

const IndexEntry* EntryReader::peek(uint64_t end) {
  if (number_ >= end) {
    return nullptr;
  }
  if (number_ >= run_first_ + run_.size()) {
    run_ = read_entries(index_, number_, std::min(kEntriesPerRead, end - number_));
    run_first_ = number_;
  }
  return &run_[number_ - run_first_];
}

void read_entries_in_runs(base::Device& index, uint64_t first, uint64_t end,
                          const std::function<void(const IndexEntries&)>& visit) {
  for (; first < end; first += kEntriesPerRead) {
    visit(read_entries(index, first, std::min(kEntriesPerRead, end - first)));
  }
}

uint64_t checksum_of_file(base::Device& index, uint64_t first, uint64_t end) {
  uint64_t sum = 0;
  read_entries_in_runs(index, first, end, [&](const IndexEntries& run) {
    sum += checksum_of(run, first);
    first += run.size();
  });
  return sum;
}

TrustedIndex check_index(base::Device& index, uint64_t checked_count, uint64_t entry_count,
                         base::Device& data, uint64_t data_size) {
  const uint64_t start = checked_count - std::min(checked_count, kUnsyncedEntryLimit);
  uint64_t in_order = end_of_order(index, start, entry_count, data_size);
  if (in_order == start && start > 0) {
    in_order = end_of_order(index, 0, entry_count, data_size);
  }
  const Comparison comparison{index, in_order, data, data_size};
  // Back up to the first entry of a record. The index of some other data file has none.
  uint64_t first = in_order - std::min(in_order, kUnsyncedEntryLimit);
  while (first > 0 && comparison.match(first).empty()) {
    --first;
  }
  TrustedIndex trusted;
  for (IndexEntries record; !(record = comparison.match(first)).empty(); first += record.size()) {
    trusted = {first, record.front().offset};
  }
  return trusted;
}

}  // namespace venti::engine
