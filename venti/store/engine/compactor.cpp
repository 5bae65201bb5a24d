#include "venti/store/engine/compactor.h"

namespace venti {
namespace {

void append_records(base::ByteView records, engine::IndexEntries entries, engine::Packed& packed) {
  for (engine::IndexEntry& entry : entries) {
    entry.offset += packed.bytes.size();
    packed.entries.push_back(entry);
  }
  base::Writer(packed.bytes).bytes(records);
}

[[noreturn]] void refuse_damaged_record(uint64_t offset) {
  base::fail(base::ErrorKind::damaged,
             "the record at byte {} is needed, and damaged; fossilfs check --read-data names the "
             "files, and venti copy from another store heals them",
             offset);
}

BlockWrite sound_block(const engine::Record& record, const engine::IndexEntry& entry,
                       size_t number) {
  const std::optional<BlockType> type = from_wire_type(entry.wire_type);
  if (!type || !record.block_is_sound(number)) {
    refuse_damaged_record(entry.offset);
  }
  return {*type, record.header().blocks[number].key.score, record.block(number)};
}

// `bytes` begin with the record that `wanted` point at.
void filter_record(base::ByteView bytes, const engine::IndexEntries& wanted,
                   engine::Packed& packed) {
  const uint64_t offset = wanted.front().offset;
  const std::optional<engine::Record> record = engine::parse_record(bytes);
  if (!record) {
    refuse_damaged_record(offset);
  }
  const engine::RecordHeader& header = record->header();
  if (engine::entries_of(header, offset) == wanted && record->is_sound()) {
    append_records(bytes.first(header.record_size()), engine::entries_of(header, 0), packed);
    return;
  }
  std::vector<BlockWrite> blocks;
  for (const engine::IndexEntry& entry : wanted) {
    const size_t before = blocks.size();
    for (size_t number = 0; number < header.blocks.size(); ++number) {
      if (engine::half_score(header.blocks[number].key.score) == entry.half_score) {
        blocks.push_back(sound_block(*record, entry, number));
      }
    }
    if (blocks.size() == before) {
      refuse_damaged_record(offset);
    }
  }
  engine::Packed smaller = engine::pack(blocks, header.blocks.front().time_seconds);
  append_records(smaller.bytes, std::move(smaller.entries), packed);
}

}  // namespace

RecordRange Compactor::next(uint64_t limit, const engine::Extent& durable) {
  RecordRange range{position_, limit};
  for (; entries_.peek(durable.entry_count) != nullptr; entries_.pop()) {
    const engine::IndexEntry& entry = *entries_.peek(durable.entry_count);
    // Otherwise the entries behind it would be left out.
    if (entry.offset < range.start || entry.offset >= durable.data_size) {
      base::fail(base::ErrorKind::damaged, "{} has changed since it was loaded",
                 store_.view().index.name());
    }
    if (entry.offset >= limit) {
      break;
    }
    range.entries.push_back(entry);
    range.stays.push_back(entry.offset >= marked_end_ ||
                          marks_.has(entries_.number(), engine::Mark::kept));
  }
  position_ = limit;
  on_progress_(range.end - range.start);
  return range;
}

engine::Packed Compactor::filter(const RecordRange& range) const {
  std::map<uint64_t, engine::IndexEntries> records;
  for (size_t number = 0; number < range.entries.size(); ++number) {
    if (range.stays[number]) {
      records[range.entries[number].offset].push_back(range.entries[number]);
    }
  }
  engine::Packed packed;
  if (records.empty()) {
    return packed;
  }
  const StoreView files = store_.view();
  const uint64_t start = records.begin()->first;
  const uint64_t end = std::min({records.rbegin()->first + engine::kMaxReadableRecordSize,
                                 files.data_size, files.data.end_of_piece(start)});
  const base::Bytes bytes = files.data.read_bytes(start, end - start);
  packed.bytes.reserve(bytes.size());
  for (const auto& [offset, wanted] : records) {
    filter_record(base::ByteView(bytes).subspan(offset - start), wanted, packed);
  }
  return packed;
}

}  // namespace venti
