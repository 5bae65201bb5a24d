#include "venti/program/type_option.h"

#include <algorithm>
#include <vector>

#include "base/text.h"

namespace venti {
namespace {

constexpr auto kLastType = static_cast<unsigned>(BlockType::root);

}  // namespace

void add_type_option(base::Subcommand& command, std::optional<std::string>& type) {
  command.option("-t,--type", "TYPE", type,
                 "0 data, 8 directory, 16 root; 1-7 and 9-15 are the pointer blocks above 0 and 8");
}

std::optional<BlockType> parse_type_option(const std::optional<std::string>& type) {
  if (!type) {
    return std::nullopt;
  }
  const std::optional<uint64_t> number = base::parse_number(*type);
  if (!number || *number > kLastType) {
    base::fail(base::ErrorKind::usage, "'{}' is not a block type; give a number from 0 to {}",
               *type, kLastType);
  }
  return static_cast<BlockType>(*number);
}

BlockRead find_block(Store& store, const Score& score, std::optional<BlockType> type) {
  if (type) {
    return {*type, score, store.read(score, *type)};
  }
  std::vector<BlockRead> tries;
  for (unsigned number = 0; number <= kLastType; ++number) {
    tries.push_back({static_cast<BlockType>(number), score});
  }
  store.read_blocks(tries);
  const auto found = std::ranges::find_if(tries, [](const BlockRead& read) { return !read.error; });
  if (found != tries.end()) {
    return std::move(*found);
  }
  for (const BlockRead& read : tries) {
    if (read.error->kind() != base::ErrorKind::not_found) {
      throw base::Error(*read.error);
    }
  }
  base::fail(base::ErrorKind::not_found, "no block with score {} exists, of any type", score.hex());
}

}  // namespace venti
