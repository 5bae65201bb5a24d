#pragma once

#include <span>
#include <vector>

#include "tests/support/testing.h"
#include "venti/store.h"

// Blocks for testing any store.
namespace tests {

using Blocks = std::vector<base::Bytes>;

// With this much memory an index puts every 16 entries into a table.
constexpr uint64_t kTinyIndexBytes = 4096;

// Compresses about fivefold, and differs for each seed.
base::Bytes text_bytes(size_t count, uint64_t seed);

// Text and noise, of sizes up to `largest`, all different.
Blocks mixed_blocks(size_t count, uint64_t seed, size_t largest = 8192);

// Writes them as data blocks, in one call.
void write_all(venti::Store& store, std::span<const base::Bytes> blocks);

// Why the data block with these bytes cannot be read, if it cannot. Wrong bytes fail the test.
std::optional<base::ErrorKind> read_failure(venti::Store& store, const base::Bytes& block);

size_t count_unreadable(venti::Store& store, std::span<const base::Bytes> blocks);

}  // namespace tests
