#include "venti/tombstone.h"

#include "venti/vac/entry.h"

namespace venti {
namespace {

constexpr std::string_view kTombstoneType = "forgotten";

}  // namespace

// Releases without pins may have put a disk's id behind the score.
std::optional<Tombstone> Tombstone::in(const Root& block) {
  const std::optional<Score> root = Score::parse(block.name.substr(0, block.name.find(' ')));
  return block.type == kTombstoneType && root ? std::optional(Tombstone{*root}) : std::nullopt;
}

Root Tombstone::as_root() const {
  return {.name = root.hex(),
          .type = std::string(kTombstoneType),
          .score = kZeroScore,
          .block_size = kMinBlockSize};
}

}  // namespace venti
