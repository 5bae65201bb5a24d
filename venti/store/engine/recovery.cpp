#include "venti/store/engine/recovery.h"

#include <algorithm>
#include <map>
#include <utility>

#include "venti/store/engine/index_check.h"
#include "venti/store/engine/scanner.h"

namespace venti::engine {
namespace {

// Whether `bytes` are the start of the record that `entries` describe, and lack the rest.
bool is_cut_short(base::ByteView bytes, const IndexEntries& entries) {
  const IndexEntry& first = entries.front();
  const size_t header_size =
      first.compressed ? compressed_header_size(entries.size()) : kPlainHeaderSize;
  if (bytes.size() < header_size) {
    return true;
  }
  std::optional<RecordHeader> header = parse_header(bytes);
  if (!header || header->record_size() <= bytes.size() ||
      entries_of(*header, first.offset) != entries) {
    return false;
  }
  // A damaged length also points past the end, but then the whole payload is there.
  const base::ByteView payload = bytes.subspan(header_size);
  if (!header->compressed) {
    header->blocks.front().size = static_cast<uint16_t>(payload.size());
  }
  return !Record(std::move(*header), payload).is_sound();
}

// The entries that the index file has for the part that is scanned, right or wrong. They are nearly
// in order, so only the next few are held.
class DoubtedEntries {
 public:
  DoubtedEntries(base::Device& index, uint64_t first, uint64_t end, uint64_t data_size)
      : reader_(index, first), end_(end), data_size_(data_size) {}

  // Those that point into a range, which lies behind any that was asked for before.
  IndexEntries take_between(uint64_t start, uint64_t end) {
    IndexEntries entries;
    for (fill(); !by_offset_.empty() && by_offset_.begin()->first < end; fill()) {
      if (const IndexEntry entry = by_offset_.extract(by_offset_.begin()).mapped();
          entry.offset >= start) {
        entries.insert(std::ranges::upper_bound(entries, entry.offset, {}, &IndexEntry::offset),
                       entry);
      }
    }
    return entries;
  }

 private:
  static constexpr size_t kMostHeld = 65536;

  void fill() {
    for (; by_offset_.size() < kMostHeld && reader_.peek(end_) != nullptr; reader_.pop()) {
      if (const IndexEntry& entry = *reader_.peek(end_); is_plausible(entry, data_size_)) {
        by_offset_.emplace_hint(by_offset_.end(), entry.offset, entry);
      }
    }
  }

  EntryReader reader_;
  const uint64_t end_;
  const uint64_t data_size_;
  std::multimap<uint64_t, IndexEntry> by_offset_;
};

// Works out the index entries for the end of a data file from the records themselves.
class Reindexer {
 public:
  // The index file has `entry_count` entries, of which `recovery` keeps those that are trusted.
  Reindexer(base::Device& data, base::Device& index, uint64_t entry_count, Recovery& recovery)
      : name_(data.name()),
        scanner_(data, recovery.data_size),
        doubted_(index, recovery.kept_entries, entry_count, recovery.data_size),
        stored_(index, recovery.kept_entries),
        entry_count_(entry_count),
        recovery_(recovery) {}

  void scan_from(uint64_t offset) {
    while (offset < recovery_.data_size) {
      const std::optional<Record> record = parse_record(scanner_.bytes_at(offset));
      if (record && record->is_sound()) {
        keep_record(record->header(), offset);
        offset += record->header().record_size();
      } else {
        const uint64_t end = scanner_.find_sound_record(offset + 1);
        pass_gap(offset, end, record);
        offset = end;
      }
    }
  }

 private:
  // The file's own entries stay for as long as they are right.
  void keep(const IndexEntries& entries) {
    for (const IndexEntry& entry : entries) {
      const IndexEntry* stored =
          recovery_.new_entries.empty() ? stored_.peek(entry_count_) : nullptr;
      if (stored != nullptr && *stored == entry) {
        stored_.pop();
        ++recovery_.kept_entries;
      } else {
        recovery_.new_entries.append({&entry, 1});
      }
    }
  }

  // No score covers a block's type. Where the index knew another, either may be the damaged one.
  void keep_record(const RecordHeader& header, uint64_t offset) {
    const IndexEntries listed = entries_of(header, offset);
    keep(listed);
    for (const IndexEntry& entry : doubted_.take_between(offset, offset + 1)) {
      const auto is_same_block = [&](const IndexEntry& other) {
        return other.half_score == entry.half_score && other.compressed == entry.compressed;
      };
      if (std::ranges::find(listed, entry) == listed.end() && from_wire_type(entry.wire_type) &&
          std::ranges::any_of(listed, is_same_block)) {
        keep({entry});
      }
    }
  }

  // Entries are written only for durable records. So one that points into a gap is evidence of
  // damage, not of a crash, and it stays: its block must read as damaged, not as missing.
  void pass_gap(uint64_t start, uint64_t end, const std::optional<Record>& first_record) {
    IndexEntries entries = doubted_.take_between(start, end);
    if (first_record) {
      salvage(*first_record, start, entries);
    }
    if (end == recovery_.data_size) {
      end = drop_torn_tail(start, entries);
    }
    if (start < end) {
      recovery_.skipped_bytes += end - start;
      recovery_.findings.push_back(fmt::format(
          "{}: the {} bytes at {} hold no sound record and are left in place; the index names {} "
          "blocks there",
          name_, end - start, start, entries.size()));
    }
    keep(entries);
  }

  // Adds the blocks that are still sound in a record that is not.
  static void salvage(const Record& record, uint64_t offset, IndexEntries& entries) {
    const IndexEntries listed = entries_of(record.header(), offset);
    for (size_t number = 0; number < listed.size(); ++number) {
      if (record.block_is_sound(number) &&
          std::ranges::find(entries, listed[number]) == entries.end()) {
        entries.insert(std::ranges::upper_bound(entries, offset, {}, &IndexEntry::offset),
                       listed[number]);
      }
    }
  }

  // For a gap that reaches the end of the file. Returns the file's new size.
  uint64_t drop_torn_tail(uint64_t start, IndexEntries& entries) {
    const uint64_t size = recovery_.data_size;
    if (!entries.empty()) {
      start = entries.back().offset;
      const auto last = std::ranges::lower_bound(entries, start, {}, &IndexEntry::offset);
      if (!is_cut_short(scanner_.bytes_at(start), {last, entries.end()})) {
        return size;
      }
      entries.erase(last, entries.end());
    }
    recovery_.findings.push_back(
        fmt::format("{}: dropped a torn tail of {} bytes at {}", name_, size - start, start));
    recovery_.data_size = start;
    return start;
  }

  const std::string& name_;
  Scanner scanner_;
  DoubtedEntries doubted_;
  EntryReader stored_;
  const uint64_t entry_count_;
  Recovery& recovery_;
};

void report_index(const std::string& name, uint64_t size, Recovery& recovery) {
  const uint64_t dropped = base::divide_up(size, kIndexEntrySize) - recovery.kept_entries;
  if (dropped > 0) {
    recovery.findings.push_back(fmt::format(
        "{}: dropped the last {} entries, as they do not match the data file", name, dropped));
  }
  if (!recovery.new_entries.empty()) {
    recovery.findings.push_back(
        fmt::format("{}: added {} entries from the data file", name, recovery.new_entries.size()));
  }
}

}  // namespace

Recovery plan_recovery(base::Device& data, base::Device& index, uint64_t checked_count) {
  // In this order, a running writer's entries never point past the data seen here.
  const uint64_t index_size = index.size();
  Recovery recovery;
  recovery.data_size = data.size();

  const uint64_t entry_count = index_size / kIndexEntrySize;
  const TrustedIndex trusted = check_index(index, std::min(checked_count, entry_count), entry_count,
                                           data, recovery.data_size);
  recovery.kept_entries = trusted.entry_count;
  Reindexer(data, index, entry_count, recovery).scan_from(trusted.data_offset);
  report_index(index.name(), index_size, recovery);
  return recovery;
}

Recovery nothing_to_recover(const base::Device& data, const base::Device& index) {
  Recovery recovery;
  recovery.data_size = data.size();
  recovery.kept_entries = index.size() / kIndexEntrySize;
  return recovery;
}

}  // namespace venti::engine
