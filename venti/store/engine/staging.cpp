#include "venti/store/engine/staging.h"

#include <utility>

namespace venti::engine {

std::shared_ptr<const base::Bytes> Staging::find(const BlockKey& key) const {
  const auto found = held_.find(key);
  return found == held_.end() ? nullptr : found->second;
}

void Staging::add(BlockType type, const Score& score, std::shared_ptr<const base::Bytes> bytes) {
  const base::ByteView view = *bytes;
  if (open_.blocks.size() == kBatchBlocks || open_.size + view.size() > kBatchBytes) {
    seal();
  }
  const bool added = held_.emplace(BlockKey{score, wire_type(type)}, std::move(bytes)).second;
  base::invariant(added, "a block is staged once");
  open_.blocks.push_back({type, score, view});
  open_.size += view.size();
}

void Staging::seal() {
  if (!open_.blocks.empty()) {
    sealed_.emplace(next_number_++, std::exchange(open_, {}));
  }
}

std::optional<Staging::Claim> Staging::claim(uint64_t limit) {
  for (auto& [number, batch] : sealed_) {
    if (number < limit && !batch.claimed) {
      Claim taken{number, batch.blocks};
      batch.claimed = true;
      return taken;
    }
  }
  return std::nullopt;
}

void Staging::give_back(uint64_t number) {
  sealed_.at(number).claimed = false;
}

void Staging::finish(uint64_t number) {
  for (const BlockWrite& block : sealed_.at(number).blocks) {
    held_.erase({block.score, wire_type(block.type)});
  }
  sealed_.erase(number);
}

bool Staging::finished_below(uint64_t limit) const {
  return sealed_.empty() || sealed_.begin()->first >= limit;
}

}  // namespace venti::engine
