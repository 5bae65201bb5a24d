#include "venti/store/check/report.h"

#include <algorithm>

#include "base/text.h"

namespace venti {
namespace {

std::string describe_range(const DamagedRange& range) {
  if (range.size == 0) {
    return fmt::format("data: cut short at byte {}", range.offset);
  }
  return fmt::format("data: {} damaged bytes at {}{}", range.size, range.offset,
                     range.is_indexed ? "" : "; the index does not say all that they held");
}

}  // namespace

bool StoreReport::data_is_damaged() const {
  return !ranges.empty() || unreadable_bytes > 0 || salvaged_blocks > 0;
}

bool StoreReport::has_unnamed_losses() const {
  return !std::ranges::all_of(ranges, &DamagedRange::is_indexed);
}

engine::LostList StoreReport::all_losses() const {
  engine::LostList list{lost, lost_earlier.has_unnamed || has_unnamed_losses()};
  list.blocks.insert(lost_earlier.blocks.begin(), lost_earlier.blocks.end());
  return list;
}

bool StoreReport::is_sound() const {
  return !data_is_damaged() && index_faults == 0 && !lost_earlier.is_damaged;
}

std::vector<std::string> StoreReport::lines() const {
  std::vector<std::string> text(ranges.size());
  std::ranges::transform(ranges, text.begin(), describe_range);
  const auto count = [&text](std::string_view file, uint64_t number, std::string_view what) {
    if (number > 0) {
      text.push_back(fmt::format("{}: {} {}", file, number, what));
    }
  };
  count("data", unreadable_bytes, "bytes that the device cannot read");
  count("data", torn_tail_bytes, "bytes of an unfinished append at the end");
  count("index", index_faults, "entries are wrong or missing");
  if (lost_earlier.is_damaged) {
    text.emplace_back("lost: the list of lost blocks is damaged");
  } else if (lost_earlier.has_unnamed) {
    text.emplace_back("gone earlier: blocks whose scores are not known");
  }
  for (const auto& [key, block] : lost_earlier.blocks) {
    text.push_back("gone earlier: " + block.name());
  }
  for (const auto& [key, block] : lost) {
    text.push_back("gone: " + block.name());
  }
  text.push_back(fmt::format("{} sound, {} salvageable, {} gone",
                             base::count_of(sound_blocks, "block"), salvaged_blocks,
                             lost.size() + lost_earlier.blocks.size()));
  return text;
}

}  // namespace venti
