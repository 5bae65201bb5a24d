#include "venti/store/engine/entry_list.h"

#include "venti/store/engine/folder.h"
#include "venti/store/engine/index_check.h"

namespace venti::engine {
namespace {

constexpr size_t kMostEntriesInMemory = size_t{1} << 18;

}  // namespace

void EntryList::append(std::span<const IndexEntry> entries) {
  if (newest_.size() >= kMostEntriesInMemory && !has_failed_to_spill_) {
    try_spill();
  }
  newest_.insert(newest_.end(), entries.begin(), entries.end());
}

// Too much memory is better than a store that cannot be opened.
void EntryList::try_spill() {
  try {
    spilled_ = spilled_ ? std::move(spilled_) : open_host_scratch();
    spilled_->write(spilled_count_ * kIndexEntrySize, encode_entries(newest_));
    spilled_count_ += newest_.size();
    newest_.clear();
  } catch (const base::Error&) {
    has_failed_to_spill_ = true;
  }
}

IndexEntries EntryList::read(uint64_t first, size_t most) const {
  if (first < spilled_count_) {
    return read_entries(*spilled_, first, std::min<uint64_t>(most, spilled_count_ - first));
  }
  const auto rest = std::span(newest_).subspan(first - spilled_count_);
  const auto taken = rest.first(std::min(most, rest.size()));
  return {taken.begin(), taken.end()};
}

void EntryList::read_in_runs(const std::function<void(const IndexEntries&)>& visit) const {
  for (uint64_t first = 0; first < size();) {
    const IndexEntries run = read(first, kEntriesPerRead);
    visit(run);
    first += run.size();
  }
}

}  // namespace venti::engine
