#pragma once

#include <optional>
#include <span>

#include "base/device.h"
#include "base/wait.h"
#include "fossil/cache/block_cache.h"
#include "fossil/disk/layout.h"
#include "venti/store.h"

namespace fossil {

// A block that a transaction did not find in the cache.
struct Load {
  BlockKey key;
  uint32_t checksum = 0;  // What the table says of a page.
  bool needed = true;     // Otherwise it is read-ahead, and failing to load it harms no one.
  bool streamed = false;  // See Transaction::stream.

  // The outcome. Under Wait::no there may be neither.
  Block block{};
  std::optional<base::Error> error{};
};

// Fetches and verifies blocks, from the disk in runs and from Venti in one batch. Thread-safe.
class Loader {
 public:
  // `venti` may be null.
  Loader(base::Device& device, const Layout& layout, venti::Store* venti)
      : device_(device), layout_(layout), venti_(venti) {}

  void load(std::span<Load> loads, base::Wait wait) const;

 private:
  void load_run(std::span<Load*> run, base::Wait wait) const;
  void read_again(Load& load, base::Wait wait) const;
  void accept_page(Load& load, const Block& block) const;
  void load_from_venti(std::span<Load*> loads) const;

  base::Device& device_;
  const Layout& layout_;
  venti::Store* venti_;
};

// A page of the checksum table ends in the checksum of the rest of it.
void seal_checksum_page(base::MutableByteView page);
bool is_sealed(base::ByteView checksum_page);

}  // namespace fossil
