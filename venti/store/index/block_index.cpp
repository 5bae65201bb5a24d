#include "venti/store/index/block_index.h"

#include <algorithm>

#include "venti/store/engine/index_check.h"

namespace venti::engine {
namespace {

// Two ranges and the sorting of one then take a quarter of the memory.
size_t recent_capacity_within(uint64_t memory_bytes) {
  return std::clamp<size_t>(memory_bytes / 256, 1, RecentEntries::kLargestCapacity);
}

void sort_newest_first(IndexSlots& slots) {
  std::ranges::sort(slots, std::greater(), &IndexSlot::number);
}

}  // namespace

BlockIndex::BlockIndex(base::Device& file, base::Log& log, const Options& options)
    : file_(file),
      log_(log),
      options_(options),
      recent_capacity_(recent_capacity_within(options.memory_bytes)),
      chain_(options.tables, file, stop_.get_token()),
      neighbours_(std::min(options.memory_bytes / 32, 8 * base::kMiB)),
      worker_(options.has_thread ? 1 : 0) {
  const base::Lock lock(upkeep_mutex_);
  publish();
}

uint64_t BlockIndex::tabled_end() const {
  return levels_.empty() ? 0 : levels_.back().table->header().end;
}

uint64_t BlockIndex::entry_count() const {
  uint64_t count = tabled_end();
  for (const std::shared_ptr<RecentEntries>& range : recent_) {
    count += range->size();
  }
  return count;
}

uint64_t BlockIndex::tabled_count() const {
  const base::Lock lock(mutex_);
  return tabled_end();
}

// Each insertion misses the processor's cache, so it pays to ask for later cells early.
void BlockIndex::insert(uint64_t first_number, const IndexEntries& entries) {
  constexpr size_t kLookAhead = 16;
  const base::Lock lock(mutex_);
  for (size_t i = 0; i < entries.size(); ++i) {
    const uint64_t range = (first_number + i - tabled_end()) / recent_capacity_;
    while (recent_.size() <= range) {
      const uint64_t first = tabled_end() + recent_.size() * recent_capacity_;
      recent_.push_back(std::make_shared<RecentEntries>(first, recent_capacity_));
    }
    const IndexEntry& later = entries[std::min(i + kLookAhead, entries.size() - 1)];
    recent_[range]->prefetch(fingerprint(later.half_score, later.wire_type));
    recent_[range]->insert(entries[i], first_number + i);
  }
}

IndexSlots BlockIndex::find_recent(uint64_t print) const {
  IndexSlots found;
  for (const std::shared_ptr<RecentEntries>& range : recent_) {
    range->find(print, found);
  }
  sort_newest_first(found);
  return found;
}

Tables BlockIndex::tables_that_may_have(uint64_t print) const {
  Tables tables;
  for (const Level& level : levels_) {
    if (level.filter.may_have(print)) {
      tables.push_back(level.table);
    }
  }
  return tables;
}

BlockIndex::Glance BlockIndex::glance(const BlockKey& key) const {
  const uint64_t print = fingerprint(key);
  const base::Lock lock(mutex_);
  for (const Level& level : levels_) {
    level.filter.prefetch(print);
  }
  const std::optional<uint64_t> near = neighbours_.find(print);
  Glance glance;
  for (const IndexSlot& slot : find_recent(print)) {
    glance.offsets.push_back(slot.offset);
  }
  glance.stamp = {tabled_end(), glance.offsets.size()};
  if (near) {
    glance.offsets.push_back(*near);
  }
  glance.is_complete = !near && tables_that_may_have(print).empty();
  return glance;
}

BlockIndex::Stamp BlockIndex::stamp(const BlockKey& key) const {
  const base::Lock lock(mutex_);
  return {tabled_end(), find_recent(fingerprint(key)).size()};
}

IndexSlots BlockIndex::find(const BlockKey& key, base::Wait wait) {
  const uint64_t print = fingerprint(key);
  IndexSlots found;
  size_t recent_count = 0;
  despite_bad_tables(wait, [&] {
    base::Lock lock(mutex_);
    found = find_recent(print);
    const Tables tables = tables_that_may_have(print);
    lock.unlock();
    recent_count = found.size();
    for (const std::shared_ptr<const Table>& table : tables) {
      table->find(print, wait, found);
    }
  });
  if (found.size() > recent_count) {
    load_neighbours(found.back().number, wait);
  }
  sort_newest_first(found);
  return found;
}

void BlockIndex::load_neighbours(uint64_t number, base::Wait wait) {
  const base::Lock lock(mutex_);
  const std::optional<uint64_t> first = neighbours_.note_lookup(number);
  if (!first || *first >= tabled_end()) {
    return;
  }
  base::Bytes bytes(std::min(Neighbours::kRunEntries, tabled_end() - *first) * kIndexEntrySize);
  IndexEntries run;
  try {
    const base::Unlocked unlocked(mutex_);
    const base::MutableByteView part = bytes;
    if (wait == base::Wait::yes) {
      file_.read(*first * kIndexEntrySize, part);
    } else if (!file_.try_read_parts(*first * kIndexEntrySize, {&part, 1})) {
      return;
    }
    run = decode_entries(bytes);
  } catch (const base::Error&) {
    // The tables do without.
    return;
  }
  neighbours_.add(run);
}

std::map<uint64_t, size_t> BlockIndex::root_records() {
  std::map<uint64_t, size_t> records;
  despite_bad_tables(base::Wait::yes, [&] {
    records.clear();
    Tables tables;
    base::Lock lock(mutex_);
    std::ranges::transform(levels_, std::back_inserter(tables), &Level::table);
    for (const std::shared_ptr<RecentEntries>& range : recent_) {
      for (const IndexSlot& root : range->roots()) {
        ++records[root.offset];
      }
    }
    lock.unlock();
    for (const IndexSlot& root : roots_in(tables)) {
      ++records[root.offset];
    }
  });
  return records;
}

// A failure here says nothing about any block, and must not pass for a missing one.
void BlockIndex::despite_bad_tables(base::Wait wait, const std::function<void()>& work) {
  try {
    work();
    return;
  } catch (const base::Error&) {
    if (wait == base::Wait::no) {
      throw base::WouldWait();
    }
  }
  try {
    const base::Lock lock(upkeep_mutex_);
    mend();
    work();
  } catch (const base::Error& error) {
    base::fail(base::ErrorKind::unavailable, "cannot look blocks up in {}: {}", file_.name(),
               error.what());
  }
}

std::pair<uint64_t, uint64_t> BlockIndex::checksum_of_first(uint64_t count) const {
  uint64_t sum = 0;
  const base::Lock lock(mutex_);
  for (const Level& level : levels_) {
    sum += level.table->header().checksum;
  }
  for (const std::shared_ptr<RecentEntries>& range : recent_) {
    sum += range->checksum_before(count);
  }
  return {sum, std::max(count, tabled_end())};
}

uint64_t BlockIndex::size() const {
  const base::Lock lock(mutex_);
  return entry_count();
}

uint64_t BlockIndex::memory_bytes() const {
  const base::Lock lock(mutex_);
  uint64_t bytes = neighbours_.memory_bytes();
  for (const Level& level : levels_) {
    bytes += level.filter.memory_bytes();
  }
  for (const std::shared_ptr<RecentEntries>& range : recent_) {
    bytes += range->memory_bytes();
  }
  return bytes;
}

}  // namespace venti::engine
