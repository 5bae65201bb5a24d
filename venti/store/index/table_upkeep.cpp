// How a BlockIndex moves its entries into tables, and keeps those few, sound and filtered.

#include <algorithm>
#include <ranges>

#include "venti/store/engine/index_check.h"
#include "venti/store/index/block_index.h"

namespace venti::engine {
namespace {

constexpr size_t kMostRecentRanges = 2;

// The small tables come first, since each that lets a block pass costs the same read.
std::vector<size_t> filter_widths(const Tables& tables, uint64_t memory_bytes) {
  uint64_t words_left = memory_bytes / 8 * 5 / sizeof(uint64_t);
  std::vector<size_t> widths(tables.size());
  for (size_t position = tables.size(); position-- > 0;) {
    const uint64_t blocks = tables[position]->header().filter_blocks();
    widths[position] = std::min<uint64_t>(Filter::kWordsPerBlock, words_left / blocks);
    words_left -= widths[position] * blocks;
  }
  return widths;
}

}  // namespace

void BlockIndex::load(uint64_t kept_count, const EntryList& more) {
  base::Lock lock(upkeep_mutex_);
  while (chain_.end() > kept_count) {
    chain_.drop_from(chain_.tables().size() - 1);
  }
  publish();
  const uint64_t first = chain_.end();
  const uint64_t count = kept_count + more.size() - first;
  if (count > kMostRecentRanges * recent_capacity_) {
    log_.info(fmt::format("making lookup tables for {} blocks of {}", count, file_.name()));
  }
  const auto add = [&](const IndexEntries& run) {
    upkeep_mutex_.assert_held();
    insert(size(), run);
    try_upkeep([&] {
      upkeep_mutex_.assert_held();
      while (size() - chain_.end() > kMostRecentRanges * recent_capacity_) {
        table_oldest();
        chain_.merge_if_many();
        publish();
      }
    });
  };
  read_entries_in_runs(file_, first, kept_count, add);
  more.read_in_runs(add);
  lock.unlock();
  worker_.submit([this, has_made = tabled_count() > first] {
    const base::Lock upkeep(upkeep_mutex_);
    try_upkeep([&] {
      upkeep_mutex_.assert_held();
      fit_filters();
      if (has_made || options_.tables.may_change) {
        keep_up();
      }
    });
  });
}

// A table that the file does not bear out would be dropped at the next start.
bool BlockIndex::has_entries_to_table() const {
  base::Lock lock(mutex_);
  if (recent_.empty() || !recent_.front()->is_full() || entry_count() < next_try_size_) {
    return false;
  }
  const uint64_t end = recent_.front()->end();
  lock.unlock();
  return file_.size() / kIndexEntrySize >= end;
}

void BlockIndex::tidy() {
  if (!has_entries_to_table()) {
    return;
  }
  const auto work = [this] {
    const base::Lock lock(upkeep_mutex_);
    is_upkeep_queued_ = false;
    try_upkeep([this] {
      upkeep_mutex_.assert_held();
      keep_up();
    });
  };
  if (size() - tabled_count() > kMostRecentRanges * recent_capacity_) {
    work();
  } else if (!is_upkeep_queued_.exchange(true)) {
    worker_.submit(work);
  }
}

// The entries stay in memory meanwhile.
void BlockIndex::try_upkeep(const std::function<void()>& work) {
  if (size() < next_try_size_) {
    return;
  }
  try {
    try {
      work();
    } catch (const base::Error&) {
      if (std::ranges::none_of(chain_.tables(), &Table::is_bad)) {
        throw;
      }
      mend();
    }
  } catch (const base::Error& error) {
    next_try_size_ = size() + recent_capacity_;
    if (!stop_.stop_requested()) {
      log_.warning(fmt::format("{}; the index outgrows its memory for now", error.what()));
    }
  }
}

void BlockIndex::keep_up() {
  do {
    while (has_entries_to_table()) {
      table_oldest();
    }
    publish();
    fit_filters();
  } while (chain_.merge_if_due());
}

void BlockIndex::table_oldest() {
  base::Lock lock(mutex_);
  const std::shared_ptr<const RecentEntries> oldest = recent_.front();
  lock.unlock();
  // An earlier try may have failed only in tidying up.
  if (chain_.end() == oldest->first()) {
    chain_.append(*oldest);
  }
  publish();
}

// Lets lookups use the chain as it is now.
void BlockIndex::publish() {
  std::vector<Level> levels;
  const base::Lock lock(mutex_);
  for (const std::shared_ptr<const Table>& table : chain_.tables()) {
    const auto old = std::ranges::find(levels_, table, &Level::table);
    levels.push_back(old != levels_.end() ? std::move(*old) : Level{table});
  }
  levels_.swap(levels);
  while (!recent_.empty() && recent_.front()->end() <= tabled_end()) {
    recent_.pop_front();
  }
  // Closing a large file that has been removed takes a while.
  const base::Unlocked unlocked(mutex_);
  levels.clear();
}

// Those of the wrong size go first, so that the old and the new never take memory together.
void BlockIndex::fit_filters() {
  const std::vector<size_t> widths = filter_widths(chain_.tables(), options_.memory_bytes);
  std::vector<size_t> wanted;
  for (size_t position = 0; position < widths.size(); ++position) {
    const base::Lock lock(mutex_);
    if (levels_[position].filter.width() != widths[position]) {
      levels_[position].filter = {};
      wanted.push_back(position);
    }
  }
  for (const size_t position : std::views::reverse(wanted)) {
    if (widths[position] > 0) {
      Filter filter = chain_.tables()[position]->read_filter(widths[position], stop_.get_token());
      const base::Lock lock(mutex_);
      levels_[position].filter = std::move(filter);
    }
  }
}

void BlockIndex::mend() {
  const Tables& tables = chain_.tables();
  const auto bad = std::ranges::find_if(tables, &Table::is_bad);
  if (bad == tables.end()) {
    publish();
    return;
  }
  log_.warning(fmt::format("a lookup table of {} is damaged, and is made again", file_.name()));
  chain_.remake_from(bad - tables.begin(), file_, recent_capacity_);
  publish();
  fit_filters();
}

}  // namespace venti::engine
