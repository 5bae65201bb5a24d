#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "venti/store.h"

// Finding out whether a store still has what it was given. Each returns why some block cannot be
// read, or nothing, and throws if the store cannot be reached.
namespace venti {

// Reads just these blocks.
std::optional<base::Error> find_gap_among(Store& store, const std::vector<BlockName>& blocks);

// A part of a tree to look at, which is another one for each seed.
struct Sample {
  uint64_t most_bytes = UINT64_MAX;
  uint64_t seed = 0;
  std::function<void()> on_progress = [] {};  // It may throw.
};

// Reads `tops` and all below them, but no earlier roots.
std::optional<base::Error> find_gap_below(Store& store, std::vector<BlockName> tops,
                                          const Sample& sample = {});

}  // namespace venti
