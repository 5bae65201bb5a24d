#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <utility>

#include "base/clock.h"
#include "fossil/transfer/transfer.h"

namespace fossil {

// Remembers where a file with several names was first copied, so that the others can link to it.
class HardLinks {
 public:
  struct File {
    std::pair<uint64_t, uint64_t> id;
    uint64_t names = 1;

    // These tell it from a later file that is given the same id.
    uint64_t size = 0;
    base::Timestamp mtime{};
  };

  explicit HardLinks(Transfer& transfer) : transfer_(transfer) {}

  // Calls `link` with the file's earlier path, or else `copy`. Warns of a link that is not kept.
  void link_or_copy(const File& file, const std::string& path,
                    const std::function<void(const std::string& earlier_path)>& link,
                    const std::function<void()>& copy);

 private:
  struct Copied {
    File file;
    std::string path;
    uint64_t names_left = 0;
  };

  Transfer& transfer_;
  std::map<std::pair<uint64_t, uint64_t>, Copied> copied_;
};

}  // namespace fossil
