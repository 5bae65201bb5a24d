#include "venti/store/index/neighbours.h"

#include <algorithm>

namespace venti::engine {
namespace {

// Blocks that are written by several threads lie this far from their order.
constexpr uint64_t kCloseEntries = 256;

}  // namespace

Neighbours::Neighbours(uint64_t memory_bytes)
    : cell_count_(std::max<size_t>(memory_bytes / sizeof(Cell), 1)) {}

std::optional<uint64_t> Neighbours::find(uint64_t print) const {
  if (cells_.empty()) {
    return std::nullopt;
  }
  const Cell& cell = cells_[part_of(print, cell_count_)];
  return cell.print == print ? std::optional(cell.offset) : std::nullopt;
}

std::optional<uint64_t> Neighbours::note_lookup(uint64_t number) {
  const bool is_close = std::ranges::any_of(last_lookups_, [number](uint64_t other) {
    return other != number && std::max(other, number) - std::min(other, number) < kCloseEntries;
  });
  last_lookups_[lookup_count_++ % last_lookups_.size()] = number;
  const uint64_t run = number / kRunEntries;
  if (!is_close || std::ranges::count(last_runs_, run + 1) > 0) {
    return std::nullopt;
  }
  last_runs_[run_count_++ % last_runs_.size()] = run + 1;
  return run * kRunEntries;
}

void Neighbours::add(const IndexEntries& run) {
  cells_.resize(cell_count_);
  for (const IndexEntry& entry : run) {
    const uint64_t print = fingerprint(entry.half_score, entry.wire_type);
    cells_[part_of(print, cell_count_)] = {print, entry.offset};
  }
}

}  // namespace venti::engine
