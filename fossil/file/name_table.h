#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

namespace fossil {

// Says which metadata blocks may hold a name. It keeps a hash of each name, in eight bytes.
class NameTable {
 public:
  void insert(std::string_view name, uint32_t block);

  // Undoes one `insert`.
  void erase(std::string_view name, uint32_t block);

  // Calls `holds` with each candidate until it returns true.
  void search(std::string_view name, const std::function<bool(uint32_t block)>& has_name) const;

  // Whether `test` holds for the block of any name.
  bool any_block(const std::function<bool(uint32_t block)>& test) const;

  size_t memory_bytes() const { return cells_.size() * sizeof(Cell); }

 private:
  struct Cell {
    uint32_t hash = 0;  // Zero in an empty cell.
    uint32_t block = 0;
  };

  size_t wrap(size_t position) const { return position & (cells_.size() - 1); }
  void place(Cell cell);

  std::vector<Cell> cells_ = std::vector<Cell>(8);  // Open addressing; the size is a power of two.
  size_t count_ = 0;
};

}  // namespace fossil
