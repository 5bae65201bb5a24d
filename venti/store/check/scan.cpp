#include "venti/store/check/scan.h"

#include <algorithm>

#include "venti/store/check/entry_cursor.h"
#include "venti/store/check/forgiving_device.h"
#include "venti/store/check/losses.h"
#include "venti/store/check/salvage.h"
#include "venti/store/engine/scanner.h"

namespace venti::check {
namespace {

// Takes the entries that point at `offset` off the front of `entries`.
std::span<const engine::IndexEntry> take_at(std::span<const engine::IndexEntry>& entries,
                                            uint64_t offset) {
  size_t count = 0;
  while (count < entries.size() && entries[count].offset == offset) {
    ++count;
  }
  return std::exchange(entries, entries.subspan(count)).first(count);
}

engine::IndexEntries not_among(const engine::IndexEntries& entries,
                               const engine::IndexEntries& others) {
  engine::IndexEntries rest = entries;
  std::erase_if(rest, [&](const engine::IndexEntry& entry) {
    return std::ranges::find(others, entry) != others.end();
  });
  return rest;
}

class Scan {
 public:
  Scan(const StoreView& store, ScanSink& sink, const CheckProgress& progress)
      : index_(store.index, store.index_size),
        data_(store.data, store.data_size),
        recovery_(engine::plan_recovery(data_, index_)),
        sink_(sink),
        progress_(progress) {
    report_.lost_earlier = store.lost;
  }

  StoreReport run();

 private:
  uint64_t find_end();
  void pass_record(const engine::Record& record, uint64_t offset);
  void pass_strays(const engine::Record& record, uint64_t offset,
                   const engine::IndexEntries& strays);
  void pass_range(uint64_t start, uint64_t end);
  void keep(base::ByteView records, const engine::IndexEntries& entries);
  void keep_salvaged(const engine::Packed& saved);
  void set_aside(uint64_t start, uint64_t end);
  void advance_to(uint64_t offset);

  ForgivingDevice index_;
  ForgivingDevice data_;
  engine::Recovery recovery_;
  engine::Scanner scanner_{data_, data_.size()};
  EntryCursor entries_{index_, recovery_};
  ScanSink& sink_;
  const CheckProgress& progress_;
  uint64_t reported_offset_ = 0;
  StoreReport report_;
};

StoreReport Scan::run() {
  report_.index_faults = index_.size() / engine::kIndexEntrySize - recovery_.kept_entries;
  report_.unindexed_blocks = recovery_.new_entries.size();
  const uint64_t end = find_end();
  uint64_t offset = 0;
  while (offset < end) {
    const std::optional<engine::Record> record = engine::parse_record(scanner_.bytes_at(offset));
    if (record && record->is_sound()) {
      pass_record(*record, offset);
      offset += record->header().record_size();
    } else {
      const uint64_t next = std::min(end, scanner_.find_sound_record(offset + 1));
      pass_range(offset, next);
      offset = next;
    }
    advance_to(offset);
  }
  if (entries_.peek() != nullptr) {
    pass_range(data_.size(), data_.size());
  }
  report_.torn_tail_bytes = data_.size() - offset;
  set_aside(offset, data_.size());
  advance_to(data_.size());
  review_losses(data_, EntryCursor(index_, recovery_), report_.lost);
  std::erase_if(report_.lost_earlier.blocks,
                [this](const auto& earlier) { return report_.lost.contains(earlier.first); });
  report_.unreadable_bytes = data_.unreadable_bytes();
  return std::move(report_);
}

// Where the torn tail begins. What start-up would take for one is damage if the index knows records
// there, or if it only looks torn because the device cannot read it.
uint64_t Scan::find_end() {
  const engine::IndexEntries past_end = entries_past_end(index_, recovery_);
  recovery_.new_entries.append(past_end);
  return past_end.empty() && data_.unreadable_bytes() == 0 ? recovery_.data_size : data_.size();
}

void Scan::pass_record(const engine::Record& record, uint64_t offset) {
  const engine::RecordHeader& header = record.header();
  keep(scanner_.bytes_at(offset).first(header.record_size()), engine::entries_of(header, 0));
  report_.sound_blocks += header.blocks.size();
  const engine::IndexEntries expected = engine::entries_of(header, offset);
  const engine::IndexEntries indexed = entries_.take_before(offset + header.record_size());
  if (indexed != expected) {
    const engine::IndexEntries strays = not_among(indexed, expected);
    report_.index_faults += std::max(strays.size(), not_among(expected, indexed).size());
    pass_strays(record, offset, strays);
  }
}

// A new index will lack these entries, so whatever they lead to needs a record of its own. That may
// be a record within one of this record's blocks.
void Scan::pass_strays(const engine::Record& record, uint64_t offset,
                       const engine::IndexEntries& strays) {
  std::span<const engine::IndexEntry> rest = strays;
  engine::IndexEntries retyped;
  for (const engine::IndexEntry& entry : take_at(rest, offset)) {
    const auto is_listed = [&](const engine::BlockHeader& block) {
      return engine::short_key(block.key) == engine::short_key(entry);
    };
    if (std::ranges::none_of(record.header().blocks, is_listed)) {
      retyped.push_back(entry);
    }
  }
  keep_salvaged(salvage_types(record, retyped));
  while (!rest.empty()) {
    const uint64_t inner = rest.front().offset;
    keep_salvaged(salvage_record(scanner_.bytes_at(inner), take_at(rest, inner), 0).saved);
  }
}

// Looks for a record wherever there is an entry or a magic.
void Scan::pass_range(uint64_t start, uint64_t end) {
  const engine::IndexEntries indexed = entries_.take_before(end == data_.size() ? UINT64_MAX : end);
  std::span<const engine::IndexEntry> rest = indexed;
  DamagedRange range{start, end - start, !rest.empty() && rest.front().offset <= start};
  // A header is believed only where a record must begin: elsewhere it may be a block's content.
  uint64_t next_record = start;
  for (uint64_t offset = start; offset < end; ++offset) {
    const std::span<const engine::IndexEntry> here = take_at(rest, offset);
    const base::ByteView bytes = scanner_.bytes_at(offset);
    if (here.empty() && !engine::starts_with_magic(bytes)) {
      continue;
    }
    const uint64_t next = rest.empty() ? end : rest.front().offset;
    Salvage salvage = salvage_record(bytes, here, next - offset);
    keep_salvaged(salvage.saved);
    report_.lost.merge(salvage.lost);
    if (offset == next_record) {
      range.is_indexed = range.is_indexed && salvage.unindexed.empty();
      report_.lost.merge(salvage.unindexed);
      next_record = here.empty() ? offset + salvage.claimed_size.value_or(0) : next;
    }
  }
  report_.lost.merge(salvage_record({}, rest, UINT64_MAX).lost);
  report_.ranges.push_back(range);
  set_aside(start, end);
}

void Scan::keep(base::ByteView records, const engine::IndexEntries& entries) {
  for (const engine::IndexEntry& entry : entries) {
    report_.lost.erase(engine::short_key(entry));
    report_.lost_earlier.blocks.erase(engine::short_key(entry));
  }
  sink_.keep(records, entries);
}

void Scan::keep_salvaged(const engine::Packed& saved) {
  report_.salvaged_blocks += saved.entries.size();
  keep(saved.bytes, saved.entries);
}

void Scan::set_aside(uint64_t start, uint64_t end) {
  while (start < end) {
    const base::ByteView bytes = scanner_.bytes_at(start);
    const size_t count = std::min<uint64_t>(bytes.size(), end - start);
    sink_.set_aside(start, bytes.first(count));
    start += count;
  }
}

void Scan::advance_to(uint64_t offset) {
  if (progress_ && (offset - reported_offset_ >= base::kMiB || offset == data_.size())) {
    reported_offset_ = offset;
    progress_(offset, data_.size());
  }
}

}  // namespace

StoreReport scan_store(const StoreView& store, ScanSink& sink, const CheckProgress& progress) {
  return Scan(store, sink, progress).run();
}

}  // namespace venti::check
