#include "venti/store/engine/packer.h"

#include <algorithm>
#include <array>
#include <vector>

#include "venti/store/engine/deflate.h"

namespace venti::engine {
namespace {

class Packer {
 public:
  Packer(uint32_t time_seconds, size_t expected_size) : time_seconds_(time_seconds) {
    packed_.bytes.reserve(expected_size);
  }

  void add(const BlockWrite& block) {
    if (looks_random(block.bytes)) {
      emit_plain(block);
      return;
    }
    if (batch_.size() == kMaxRecordBlocks || batch_size_ + block.bytes.size() > kCompressionSpan) {
      emit_batch();
    }
    batch_.push_back(block);
    batch_size_ += block.bytes.size();
  }

  Packed finish() {
    emit_batch();
    return std::move(packed_);
  }

 private:
  BlockHeader header_of(const BlockWrite& block) const {
    return {{block.score, wire_type(block.type)},
            static_cast<uint16_t>(block.bytes.size()),
            time_seconds_};
  }

  void emit(const RecordHeader& header, base::ByteView payload) {
    for (const IndexEntry& entry : entries_of(header, packed_.bytes.size())) {
      packed_.entries.push_back(entry);
    }
    append_header(header, packed_.bytes);
    packed_.bytes.insert(packed_.bytes.end(), payload.begin(), payload.end());
  }

  void emit_plain(const BlockWrite& block) {
    emit({false, {header_of(block)}, block.bytes.size()}, block.bytes);
  }

  bool try_emit_compressed() {
    RecordHeader header{.compressed = true, .blocks = {}};
    base::Bytes plain;
    plain.reserve(batch_size_);
    for (const BlockWrite& block : batch_) {
      header.blocks.push_back(header_of(block));
      plain.insert(plain.end(), block.bytes.begin(), block.bytes.end());
    }
    base::Bytes stream(std::min(batch_size_ * 9 / 10, kMaxRecordSize - header.size()));
    const std::optional<size_t> length = fastest_deflate().compress(plain, stream);
    if (length) {
      header.payload_size = *length;
      emit(header, base::ByteView(stream).first(*length));
    }
    return length.has_value();
  }

  void emit_batch() {
    // Below this, a stream's own overhead eats whatever deflate might save.
    constexpr size_t kLeastWorthTrying = 32;
    if (batch_size_ < kLeastWorthTrying || !try_emit_compressed()) {
      for (const BlockWrite& block : batch_) {
        emit_plain(block);
      }
    }
    batch_.clear();
    batch_size_ = 0;
  }

  uint32_t time_seconds_;
  std::vector<BlockWrite> batch_;
  size_t batch_size_ = 0;
  Packed packed_;
};

}  // namespace

// Counts the pairs of equal bytes in a sample. Skewed or repeating bytes make more pairs than
// noise does, and a counter makes fewer.
bool looks_random(base::ByteView block) {
  constexpr size_t kRuns = 16;
  constexpr size_t kRunSize = 64;
  constexpr size_t kSampleSize = kRuns * kRunSize;
  constexpr size_t kPairsInNoise = kSampleSize * (kSampleSize - 1) / 2 / 256;
  constexpr size_t kTolerance = kPairsInNoise / 8;  // Over five standard deviations.
  if (block.size() < kSampleSize) {
    return false;
  }
  std::array<uint16_t, 256> seen{};
  size_t pairs = 0;
  for (size_t run = 0; run < kRuns; ++run) {
    const size_t start = run * (block.size() - kRunSize) / (kRuns - 1);
    for (const uint8_t byte : block.subspan(start, kRunSize)) {
      pairs += seen[byte]++;
    }
  }
  return pairs > kPairsInNoise - kTolerance && pairs < kPairsInNoise + kTolerance;
}

Packed pack(std::span<const BlockWrite> blocks, uint32_t time_seconds) {
  size_t plain_size = 0;
  for (const BlockWrite& block : blocks) {
    plain_size += kPlainHeaderSize + block.bytes.size();
  }
  Packer packer(time_seconds, plain_size);
  for (const BlockWrite& block : blocks) {
    packer.add(block);
  }
  return packer.finish();
}

}  // namespace venti::engine
