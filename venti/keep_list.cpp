#include "venti/keep_list.h"

namespace venti {
namespace {

constexpr size_t kNameSize = 1 + kScoreSize;
constexpr size_t kSpillBytes = 4096 * kNameSize;
// Enough for 1.5 TiB in blocks of 8 KiB.
constexpr uint64_t kMostSpilledBytes = 4 * base::kGiB;

}  // namespace

void KeepList::add(const BlockName& block) {
  const base::Lock lock(mutex_);
  base::Writer writer(recent_);
  writer.u8(static_cast<uint8_t>(block.type));
  writer.bytes(block.score.bytes);
  if (recent_.size() == kSpillBytes) {
    spill();
  }
}

void KeepList::spill() {
  try {
    if (spilled_bytes_ >= kMostSpilledBytes) {
      base::fail(base::ErrorKind::too_large, "they are too many");
    }
    if (failure_.empty()) {
      file_ = file_ ? std::move(file_) : open_scratch_();
      file_->write(spilled_bytes_, recent_);
    }
  } catch (const base::Error& error) {
    failure_ = error.what();
    file_.reset();
  }
  spilled_bytes_ += recent_.size();
  recent_.clear();
}

uint64_t KeepList::size() const {
  const base::Lock lock(mutex_);
  return (spilled_bytes_ + recent_.size()) / kNameSize;
}

std::vector<BlockName> KeepList::read(uint64_t first) const {
  const base::Lock lock(mutex_);
  if (!failure_.empty()) {
    base::fail(base::ErrorKind::busy,
               "the blocks that are in use could not be listed ({}); make room, and let clients "
               "of the store connect anew",
               failure_);
  }
  const uint64_t offset = first * kNameSize;
  const base::Bytes bytes =
      offset < spilled_bytes_
          ? file_->read_bytes(offset, std::min<uint64_t>(kSpillBytes, spilled_bytes_ - offset))
          : base::to_bytes(base::ByteView(recent_).subspan(offset - spilled_bytes_));
  std::vector<BlockName> blocks;
  for (base::Reader reader(bytes, "a list of blocks"); reader.remaining() > 0;) {
    blocks.push_back({BlockType{reader.u8()}, Score::from_bytes(reader.bytes(kScoreSize))});
  }
  return blocks;
}

}  // namespace venti
