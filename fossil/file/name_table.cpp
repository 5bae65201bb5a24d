#include "fossil/file/name_table.h"

#include <algorithm>
#include <utility>

namespace fossil {
namespace {

uint32_t hash_of(std::string_view name) {
  return std::max(static_cast<uint32_t>(std::hash<std::string_view>()(name)), 1U);
}

}  // namespace

void NameTable::insert(std::string_view name, uint32_t block) {
  ++count_;
  if (count_ * 4 > cells_.size() * 3) {
    for (const Cell cell : std::exchange(cells_, std::vector<Cell>(cells_.size() * 2))) {
      if (cell.hash != 0) {
        place(cell);
      }
    }
  }
  place({hash_of(name), block});
}

void NameTable::erase(std::string_view name, uint32_t block) {
  const uint32_t hash = hash_of(name);
  size_t position = wrap(hash);
  while (cells_[position].hash != hash || cells_[position].block != block) {
    if (cells_[position].hash == 0) {
      return;
    }
    position = wrap(position + 1);
  }
  cells_[position] = {};
  --count_;
  // The hole would hide the cells behind it from their searches.
  for (position = wrap(position + 1); cells_[position].hash != 0; position = wrap(position + 1)) {
    place(std::exchange(cells_[position], {}));
  }
}

void NameTable::search(std::string_view name, const std::function<bool(uint32_t)>& has_name) const {
  const uint32_t hash = hash_of(name);
  for (size_t position = wrap(hash); cells_[position].hash != 0; position = wrap(position + 1)) {
    if (cells_[position].hash == hash && has_name(cells_[position].block)) {
      return;
    }
  }
}

bool NameTable::any_block(const std::function<bool(uint32_t)>& test) const {
  return std::ranges::any_of(cells_, [&](Cell cell) { return cell.hash != 0 && test(cell.block); });
}

void NameTable::place(Cell cell) {
  size_t position = wrap(cell.hash);
  while (cells_[position].hash != 0) {
    position = wrap(position + 1);
  }
  cells_[position] = cell;
}

}  // namespace fossil
