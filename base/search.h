#pragma once

#include <concepts>
#include <cstdint>

namespace base {

// The end of a run of taken numbers that starts at zero, in few questions however long it is.
uint64_t first_untaken(const std::predicate<uint64_t> auto& is_taken) {
  uint64_t taken = 0;
  uint64_t untaken = 0;
  while (is_taken(untaken)) {
    taken = untaken;
    untaken = 2 * untaken + 1;
  }
  while (untaken - taken > 1) {
    const uint64_t middle = (taken + untaken) / 2;
    (is_taken(middle) ? taken : untaken) = middle;
  }
  return untaken;
}

}  // namespace base
