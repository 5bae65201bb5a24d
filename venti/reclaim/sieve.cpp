#include "venti/reclaim/sieve.h"

#include "venti/local/index_check.h"

namespace venti {
namespace {

void append_records(base::ByteView records, local::IndexEntries entries, local::Packed& packed) {
  for (local::IndexEntry& entry : entries) {
    entry.offset += packed.bytes.size();
    packed.entries.push_back(entry);
  }
  base::Writer(packed.bytes).bytes(records);
}

[[noreturn]] void refuse_damaged_record(uint64_t offset) {
  base::fail(base::ErrorKind::damaged, "the record at byte {} is needed, and damaged", offset);
}

BlockWrite sound_block(const local::Record& record, const local::IndexEntry& entry, size_t number) {
  const std::optional<BlockType> type = from_wire_type(entry.wire_type);
  if (!type || !record.block_is_sound(number)) {
    refuse_damaged_record(entry.offset);
  }
  return {*type, record.header().blocks[number].key.score, record.block(number)};
}

// `bytes` begin with the record that `wanted` point at.
void filter_record(base::ByteView bytes, const local::IndexEntries& wanted, local::Packed& packed) {
  const uint64_t offset = wanted.front().offset;
  const std::optional<local::Record> record = local::parse_record(bytes);
  if (!record) {
    refuse_damaged_record(offset);
  }
  const local::RecordHeader& header = record->header();
  if (local::entries_of(header, offset) == wanted && record->is_sound()) {
    append_records(bytes.first(header.record_size()), local::entries_of(header, 0), packed);
    return;
  }
  std::vector<BlockWrite> blocks;
  for (const local::IndexEntry& entry : wanted) {
    const size_t before = blocks.size();
    for (size_t number = 0; number < header.blocks.size(); ++number) {
      if (local::half_score(header.blocks[number].key.score) == entry.half_score) {
        blocks.push_back(sound_block(*record, entry, number));
      }
    }
    if (blocks.size() == before) {
      refuse_damaged_record(offset);
    }
  }
  local::Packed smaller = local::pack(blocks, header.blocks.front().time_seconds);
  append_records(smaller.bytes, std::move(smaller.entries), packed);
}

}  // namespace

const local::IndexEntry* Sieve::peek(const local::Extent& settled) {
  constexpr uint64_t kEntriesPerFetch = 8192;
  if (fetched_.empty()) {
    const uint64_t end = std::min(fetched_count_ + kEntriesPerFetch, settled.entry_count);
    local::read_entries_in_runs(
        store_.view().index, fetched_count_, end,
        [this](const local::IndexEntries& run) { fetched_.assign(run.begin(), run.end()); });
    fetched_count_ = end;
  }
  return fetched_.empty() ? nullptr : &fetched_.front();
}

Stretch Sieve::next(uint64_t limit, const local::Extent& settled) {
  Stretch stretch{position_, limit};
  for (; peek(settled) != nullptr && fetched_.front().offset < limit; fetched_.pop_front()) {
    const local::IndexEntry& entry = fetched_.front();
    // Otherwise the entry would pass for a dead block's.
    if (entry.offset < stretch.start || !store_.knows(entry)) {
      base::fail(base::ErrorKind::damaged, "{} has changed since it was loaded",
                 store_.view().index.name());
    }
    stretch.entries.push_back(entry);
    stretch.stays.push_back(entry.offset >= marked_end_ ||
                            store_.has_mark(entry, local::Mark::kept));
  }
  position_ = limit;
  on_progress_(stretch.end - stretch.start);
  return stretch;
}

local::Packed Sieve::filter(const Stretch& stretch) const {
  std::map<uint64_t, local::IndexEntries> records;
  for (size_t number = 0; number < stretch.entries.size(); ++number) {
    if (stretch.stays[number]) {
      records[stretch.entries[number].offset].push_back(stretch.entries[number]);
    }
  }
  local::Packed packed;
  if (records.empty()) {
    return packed;
  }
  const StoreView files = store_.view();
  const uint64_t start = records.begin()->first;
  const uint64_t end = std::min({records.rbegin()->first + local::kMaxReadableRecordSize,
                                 files.data_size, files.data.end_of_piece(start)});
  const base::Bytes bytes = files.data.read_bytes(start, end - start);
  packed.bytes.reserve(bytes.size());
  for (const auto& [offset, wanted] : records) {
    filter_record(base::ByteView(bytes).subspan(offset - start), wanted, packed);
  }
  return packed;
}

}  // namespace venti
