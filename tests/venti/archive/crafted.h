#pragma once

#include <string>
#include <vector>

#include "venti/archive/writer.h"

// Archives made piece by piece, so that they can hold what vac would never write.
namespace tests {

class Crafter {
 public:
  explicit Crafter(venti::Store& store, uint32_t block_size = 8192)
      : store_(store), block_size_(block_size) {}

  venti::ArchivedFile file(const std::string& name, std::string_view text, uint32_t mode = 0644);
  venti::ArchivedFile directory(const std::string& name, std::vector<venti::ArchivedFile> files);
  venti::Score archive(std::vector<venti::ArchivedFile> files);

 private:
  venti::Store& store_;
  uint32_t block_size_;
};

}  // namespace tests
