#include "venti/tombstone.h"

#include "base/text.h"
#include "venti/vac/entry.h"

namespace venti {
namespace {

constexpr std::string_view kTombstoneType = "forgotten";

}  // namespace

std::optional<Tombstone> Tombstone::in(const Root& block) {
  const std::string_view name = block.name;
  const size_t space = name.find(' ');
  const std::optional<Score> root = Score::parse(name.substr(0, space));
  if (block.type != kTombstoneType || !root) {
    return std::nullopt;
  }
  if (space == std::string_view::npos) {
    return Tombstone{*root};
  }
  const std::optional<uint64_t> disk = base::parse_number(name.substr(space + 1), 16);
  return disk ? std::optional(Tombstone{*root, disk}) : std::nullopt;
}

Root Tombstone::as_root() const {
  return {.name = disk ? fmt::format("{} {:016x}", root.hex(), *disk) : root.hex(),
          .type = std::string(kTombstoneType),
          .score = kZeroScore,
          .block_size = kMinBlockSize};
}

}  // namespace venti
