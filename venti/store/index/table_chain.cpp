#include "venti/store/index/table_chain.h"

#include <algorithm>
#include <utility>

#include "venti/store/engine/index_check.h"

namespace venti::engine {
namespace {

constexpr const char* kTableDraft = "table.new";
constexpr uint64_t kGrowthFactor = 3;
constexpr size_t kManyTables = 32;

std::string table_name(size_t position) {
  return fmt::format("table.{}", position);
}

// The last first, so that a crash leaves none behind a gap.
void remove_tables(Folder& folder, size_t first) {
  size_t end = first;
  while (folder.exists(table_name(end))) {
    ++end;
  }
  for (; end > first; --end) {
    folder.remove(table_name(end - 1));
  }
  if (folder.exists(kTableDraft)) {
    folder.remove(kTableDraft);
  }
}

// Whatever takes an entry out of an index moves all that follow.
bool fits(const TableHeader& header, base::Device& index) {
  const uint64_t last = header.end - 1;
  return header.end <= index.size() / kIndexEntrySize &&
         checksum_of(read_entries(index, last, 1), last) == header.last_checksum;
}

uint64_t total_checksum(const Tables& tables) {
  uint64_t sum = 0;
  for (const std::shared_ptr<const Table>& table : tables) {
    sum += table->header().checksum;
  }
  return sum;
}

RecentEntries read_range(base::Device& index, uint64_t first, size_t count) {
  RecentEntries range(first, count);
  read_entries_in_runs(index, first, first + count, [&](const IndexEntries& run) {
    for (const IndexEntry& entry : run) {
      range.insert(entry, first + range.size());
    }
  });
  return range;
}

void merge_slots(std::span<const std::shared_ptr<const Table>> tables, TableWriter& writer,
                 const std::stop_token& stop) {
  std::vector<Table::Cursor> cursors;
  IndexSlots heads;
  constexpr IndexSlot kEnd{.print = UINT64_MAX};
  for (const std::shared_ptr<const Table>& table : tables) {
    heads.push_back(cursors.emplace_back(table->slots()).next().value_or(kEnd));
  }
  while (true) {
    const auto least = std::ranges::min_element(heads, {}, &IndexSlot::print);
    if (least->print == kEnd.print) {
      return;
    }
    throw_if_closing(stop);
    writer.add(*least);
    *least = cursors[least - heads.begin()].next().value_or(kEnd);
  }
}

}  // namespace

IndexSlots roots_in(std::span<const std::shared_ptr<const Table>> tables) {
  IndexSlots roots;
  for (const std::shared_ptr<const Table>& table : tables) {
    Table::Cursor cursor = table->roots();
    while (const std::optional<IndexSlot> root = cursor.next()) {
      roots.push_back(*root);
    }
  }
  return roots;
}

TableChain::TableChain(TableFolder place, base::Device& index, std::stop_token stop)
    : place_(place), stop_(std::move(stop)) {
  while (place_.folder != nullptr && try_open_next(index)) {
  }
  drop_from(tables_.size());
}

bool TableChain::try_open_next(base::Device& index) {
  const std::string name = table_name(tables_.size());
  if (!place_.folder->exists(name)) {
    return false;
  }
  try {
    auto table = std::make_shared<const Table>(place_.folder->open(name, base::Access::read));
    if (table->header().first != end() || !fits(table->header(), index)) {
      return false;
    }
    tables_.push_back(std::move(table));
    return true;
  } catch (const base::Error&) {
    return false;
  }
}

void TableChain::remove_all(Folder& folder) {
  remove_tables(folder, 0);
}

void TableChain::remove_unless_true(Folder& folder, base::Device& index) {
  const TableChain chain({&folder}, index, {});
  if (total_checksum(chain.tables()) != checksum_of_file(index, 0, chain.end())) {
    remove_all(folder);
  }
}

void TableChain::drop_from(size_t position) {
  tables_.resize(position);
  if (place_.may_change) {
    remove_tables(*place_.folder, position);
  }
}

void TableChain::remake_from(size_t position, base::Device& index, size_t step) {
  const Tables old = tables_;
  const uint64_t old_end = end();
  try {
    drop_from(position);
    while (end() < old_end) {
      throw_if_closing(stop_);
      append(read_range(index, end(), std::min<uint64_t>(step, old_end - end())));
      merge_if_many();
    }
    merge_if_due();
    if (total_checksum(tables_) != total_checksum(old)) {
      base::fail(base::ErrorKind::damaged, "{} is damaged too; restart", index.name());
    }
  } catch (const base::Error&) {
    tables_ = old;
    if (place_.may_change) {
      remove_tables(*place_.folder, 0);
    }
    throw;
  }
}

void TableChain::append(const RecentEntries& entries) {
  put(tables_.size(), entries.first(), entries.end(), [&](TableWriter& writer) {
    for (const uint32_t position : entries.sorted_positions()) {
      writer.add(entries.at(entries.first() + position));
    }
    return entries.roots();
  });
}

void TableChain::merge_if_many() {
  while (tables_.size() >= kManyTables && tables_[tables_.size() - kManyTables]->header().count() <=
                                              tables_.back()->header().count()) {
    merge_from(tables_.size() - kManyTables);
  }
}

bool TableChain::merge_if_due() {
  for (size_t position = 0; position + 1 < tables_.size(); ++position) {
    const TableHeader& header = tables_[position]->header();
    if (header.count() <= kGrowthFactor * (end() - header.end)) {
      merge_from(position);
      return true;
    }
  }
  return false;
}

void TableChain::merge_from(size_t position) {
  const auto merged = std::span(std::as_const(tables_)).subspan(position);
  put(position, merged.front()->header().first, end(), [&](TableWriter& writer) {
    merge_slots(merged, writer, stop_);
    return roots_in(merged);
  });
}

// The new table takes the place of all from `position` on. `fill` returns its roots.
void TableChain::put(size_t position, uint64_t first, uint64_t end,
                     const std::function<IndexSlots(TableWriter&)>& fill) {
  drop_from(tables_.size());
  std::unique_ptr<base::Device> file =
      place_.may_change ? place_.folder->open(kTableDraft, base::Access::create_derived)
                        : open_host_scratch();
  try {
    TableWriter writer(*file, first, end);
    writer.finish(fill(writer));
  } catch (const base::Error&) {
    drop_from(tables_.size());
    throw;
  }
  auto table = std::make_shared<const Table>(std::move(file));
  if (place_.may_change) {
    place_.folder->rename(kTableDraft, table_name(position));
  }
  tables_.resize(position);
  tables_.push_back(std::move(table));
  drop_from(tables_.size());
}

}  // namespace venti::engine
