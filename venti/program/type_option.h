#pragma once

#include <optional>
#include <string>

#include "base/command_line.h"
#include "venti/store.h"

// The -t flag of the clients that handle single blocks.

namespace venti {

void add_type_option(base::Subcommand& command, std::optional<std::string>& type);

// Throws `usage`.
std::optional<BlockType> parse_type_option(const std::optional<std::string>& type);

// Reads a block of the type given, or else of the first type that has this score.
BlockRead find_block(Store& store, const Score& score, std::optional<BlockType> type);

}  // namespace venti
