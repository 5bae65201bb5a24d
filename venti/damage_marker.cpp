#include "venti/damage_marker.h"

#include "venti/store.h"

namespace venti {
namespace {

constexpr std::string_view kMarkerEnding = "LOST";
static_assert(kMaxBlockSize % kScoreSize == kMarkerEnding.size());

base::Bytes make_damage_marker() {
  base::Bytes block;
  base::Writer writer(block);
  for (size_t count = 0; count < kMaxBlockSize / kScoreSize; ++count) {
    writer.bytes(kZeroScore.bytes);
  }
  writer.bytes(base::bytes_of(kMarkerEnding));
  return block;
}

}  // namespace

base::ByteView damage_marker() {
  static const base::Bytes block = make_damage_marker();
  return block;
}

const Score& damage_marker_score() {
  static const Score score = Score::of(damage_marker());
  return score;
}

base::Error damage_marker_error() {
  return {base::ErrorKind::damaged, "part of it was already damaged when it was archived"};
}

}  // namespace venti
