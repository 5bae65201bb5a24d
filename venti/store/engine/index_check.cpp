#include "venti/store/engine/index_check.h"

#include <algorithm>

namespace venti::engine {
namespace {

IndexEntries read_entries(base::Device& index, uint64_t first, uint64_t count) {
  return decode_entries(index.read_bytes(first * kIndexEntrySize, count * kIndexEntrySize));
}

uint64_t count_in_order(base::Device& index, uint64_t entry_count, uint64_t data_size) {
  uint64_t count = 0;
  uint64_t last_offset = 0;
  bool in_order = true;
  read_entries_in_runs(index, 0, entry_count, [&](const IndexEntries& run) {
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

void read_entries_in_runs(base::Device& index, uint64_t first, uint64_t end,
                          const std::function<void(const IndexEntries&)>& visit) {
  constexpr uint64_t kEntriesPerRead = 8192;
  for (; first < end; first += kEntriesPerRead) {
    visit(read_entries(index, first, std::min(kEntriesPerRead, end - first)));
  }
}

TrustedIndex check_index(base::Device& index, uint64_t entry_count, base::Device& data,
                         uint64_t data_size) {
  const uint64_t in_order = count_in_order(index, entry_count, data_size);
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
