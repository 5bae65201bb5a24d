#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/bytes.h"

namespace venti {

constexpr size_t kScoreSize = 20;

// The SHA-1 of a block, which is its name in Venti.
struct Score {
  std::array<uint8_t, kScoreSize> bytes{};

  static Score of(base::ByteView block);

  // Takes the first twenty bytes.
  static Score from_bytes(base::ByteView bytes) {
    Score score;
    base::copy_bytes(bytes.first(kScoreSize), score.bytes);
    return score;
  }

  // Forty hex digits in either case, with or without a label such as "vac:".
  static std::optional<Score> parse(std::string_view text);

  std::string hex() const;

  auto operator<=>(const Score&) const = default;
};

// The score of the empty block. It stands for a tree of zeros of any depth, and is never stored.
constexpr Score kZeroScore{{0xda, 0x39, 0xa3, 0xee, 0x5e, 0x6b, 0x4b, 0x0d, 0x32, 0x55,
                            0xbf, 0xef, 0x95, 0x60, 0x18, 0x90, 0xaf, 0xd8, 0x07, 0x09}};

struct ScoreHash {
  size_t operator()(const Score& score) const {
    return base::load_integer(base::ByteView(score.bytes).last(sizeof(size_t)));
  }
};

}  // namespace venti
