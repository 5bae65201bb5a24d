#include "base/spelling.h"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace base {
namespace {

// How many letters must be added, dropped or replaced to turn one word into the other.
size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replacing = diagonal + (letter == to[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replacing, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

// A suggestion helps only if most of what was typed is left in it.
bool resembles(std::string_view typed, std::string_view name) {
  return edit_distance(typed, name) <= std::min<size_t>(2, typed.size() / 2) ||
         (typed.size() > 1 && (name.starts_with(typed) || typed.starts_with(name)));
}

}  // namespace

std::optional<std::string> likely_meant(std::string_view typed,
                                        std::span<const std::string> names) {
  std::optional<std::string> meant;
  size_t nearest = SIZE_MAX;
  for (const std::string& name : names) {
    const size_t distance = edit_distance(typed, name);
    if (distance < nearest && resembles(typed, name)) {
      nearest = distance;
      meant = name;
    }
  }
  return meant;
}

}  // namespace base
