#pragma once

#include <string>

#include "base/bytes.h"
#include "venti/score.h"

namespace venti {

constexpr size_t kRootSize = 300;

// A VtRoot: the block whose score names a whole archive.
struct Root {
  std::string name{};
  std::string type = "vac";
  Score score{};  // Of a directory block.
  uint32_t block_size = 0;
  Score previous{};  // The chain ends in the zero score, or in twenty zero bytes.

  static Root decode(base::ByteView bytes);
  base::Bytes encode() const;

  bool has_previous() const { return previous != Score{} && previous != kZeroScore; }
  bool operator==(const Root&) const = default;
};

}  // namespace venti
