#include "venti/archive/history.h"

#include <algorithm>

#include "base/text.h"

namespace venti {
namespace {

constexpr uint32_t kDatedPermissions = 0555;

// For four digits, perhaps followed by a dot and a count.
std::optional<std::pair<uint64_t, uint64_t>> date_order(const ArchivedFile& file) {
  const std::string_view name = file.info.name;
  if (!file.info.is_directory() || name.size() < 4 || (name.size() > 4 && name[4] != '.')) {
    return std::nullopt;
  }
  const std::optional<uint64_t> date = base::parse_number(name.substr(0, 4));
  const std::optional<uint64_t> count = base::parse_number(name.size() > 4 ? name.substr(5) : "0");
  return date && count ? std::optional(std::pair(*date, *count)) : std::nullopt;
}

const ArchivedFile* latest_of(const std::vector<ArchivedFile>& files) {
  const auto latest = std::ranges::max_element(files, {}, date_order);
  return latest != files.end() && date_order(*latest) ? &*latest : nullptr;
}

const ArchivedFile* file_named(const std::vector<ArchivedFile>& files, const std::string& name) {
  const auto found =
      std::ranges::find_if(files, [&](const ArchivedFile& file) { return file.info.name == name; });
  return found != files.end() ? &*found : nullptr;
}

uint64_t qid_above(const DirEntry& info) {
  return std::max(info.qid + 1, info.qid_space ? info.qid_space->max : 0);
}

}  // namespace

uint64_t first_free_qid(Store& store, const ArchivedFile& top) {
  uint64_t qid = qid_above(top.info);
  if (top.info.qid_space) {
    return qid;
  }
  // plan9port's `vac -a` records the range on each day instead.
  for (const ArchivedFile& year : list_directory(store, top.content, top.metadata)) {
    qid = std::max(qid, qid_above(year.info));
    if (year.info.is_directory()) {
      for (const ArchivedFile& day : list_directory(store, year.content, year.metadata)) {
        qid = std::max(qid, qid_above(day.info));
      }
    }
  }
  return qid;
}

DirEntry made_up_directory(const std::string& name, uint32_t permissions, uint64_t qid,
                           uint32_t time_seconds) {
  return {.name = name,
          .qid = qid,
          .uid = "vac",
          .gid = "vac",
          .modifier = "vac",
          .mtime = time_seconds,
          .ctime = time_seconds,
          .atime = time_seconds,
          .mode = kModeDirectory | permissions};
}

History::History(Store& store, const std::optional<ArchivedFile>& top, const std::tm& today)
    : store_(store),
      year_name_(base::format_time(today, "%Y")),
      day_name_(base::format_time(today, "%m%d")) {
  if (top) {
    years_ = list_directory(store, top->content, top->metadata);
  }
  if (const ArchivedFile* year = file_named(years_, year_name_)) {
    if (!year->info.is_directory()) {
      base::fail(base::ErrorKind::not_directory, "the archive's {} is no directory", year_name_);
    }
    days_ = list_directory(store, year->content, year->metadata);
  }
  const std::string date = day_name_;
  for (unsigned count = 1; file_named(days_, day_name_) != nullptr; ++count) {
    day_name_ = fmt::format("{}.{}", date, count);
  }
}

std::optional<History::Day> History::latest() const {
  const ArchivedFile* year = latest_of(years_);
  if (year == nullptr) {
    return std::nullopt;
  }
  const std::vector<Listing> listings = list_directories(store_, {year, 1});
  const ArchivedFile* day = latest_of(listings.front().files);
  if (day == nullptr) {
    return std::nullopt;
  }
  return Day{year->info.name + "/" + day->info.name, *day};
}

std::vector<ArchivedFile> History::with_day(BlockWriter& writer, std::vector<ArchivedFile> files,
                                            uint32_t block_size, uint32_t now_seconds,
                                            uint64_t& next_qid) const {
  DirEntry year = made_up_directory(year_name_, kDatedPermissions, next_qid++, now_seconds);
  if (const ArchivedFile* existing = file_named(years_, year_name_)) {
    year = existing->info;
  }
  DirEntry day = made_up_directory(day_name_, kDatedPermissions, next_qid++, now_seconds);
  day.qid_space = QidSpace{0, next_qid};
  std::vector<ArchivedFile> days = days_;
  days.push_back(write_directory(writer, std::move(day), std::move(files), block_size));
  std::vector<ArchivedFile> years = years_;
  std::erase_if(years, [this](const ArchivedFile& file) { return file.info.name == year_name_; });
  years.push_back(write_directory(writer, std::move(year), std::move(days), block_size));
  return years;
}

}  // namespace venti
