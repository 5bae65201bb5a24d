#include "venti/net/write_log.h"

namespace venti::net {
namespace {

// About what the containers spend on each block, so that tiny ones are bounded too.
constexpr uint64_t kBookkeepingBytes = 256;

}  // namespace

const WriteLog::Block* WriteLog::find(const Score& score, BlockType type) const {
  const auto found = numbers_.find({score, wire_type(type)});
  return found == numbers_.end() ? nullptr : &at(found->second);
}

void WriteLog::add(const BlockWrite& block) {
  if (const Block* held = find(block.score, block.type)) {
    if (base::text_of(held->bytes) != base::text_of(block.bytes)) {
      clashes_.push_back(block.score);
    }
    return;
  }
  const uint64_t number = next_number_++;
  blocks_.emplace(number, Block{block.type, block.score, base::to_bytes(block.bytes)});
  numbers_.emplace(Key{block.score, wire_type(block.type)}, number);
  unaccepted_.insert(number);
  unsent_.insert(number);
  buffered_bytes_ += block.bytes.size() + kBookkeepingBytes;
  request_sync_if_filling();
}

bool WriteLog::is_sent_below(uint64_t number) const {
  return unsent_.empty() || *unsent_.begin() >= number;
}

uint64_t WriteLog::request_sync() {
  newest_sync_request_ = ++next_number_;
  if (is_durable_below(oldest_sync_request_)) {
    oldest_sync_request_ = newest_sync_request_;
  }
  return newest_sync_request_;
}

void WriteLog::request_sync_if_filling() {
  if (buffered_bytes_ > limit_bytes_ / 2 && is_durable_below(newest_sync_request_)) {
    request_sync();
  }
}

void WriteLog::retry() {
  unsent_.merge(refused_);
  refusal_.reset();
}

void WriteLog::throw_clashes() {
  if (!clashes_.empty()) {
    throw Clash(std::exchange(clashes_, {}));
  }
}

std::optional<uint64_t> WriteLog::take_unsent() {
  if (unsent_.empty()) {
    return std::nullopt;
  }
  return unsent_.extract(unsent_.begin()).value();
}

bool WriteLog::accept(uint64_t number) {
  unaccepted_.erase(number);
  return !std::exchange(blocks_.at(number).ever_accepted, true);
}

void WriteLog::refuse(uint64_t number, const base::Error& reason) {
  refused_.insert(number);
  refusal_ = reason;
}

// Offering it again would never help.
void WriteLog::refuse_as_clash(uint64_t number) {
  clashes_.push_back(at(number).score);
  unaccepted_.erase(number);
  drop(number);
}

void WriteLog::drop(uint64_t number) {
  const Block& block = at(number);
  buffered_bytes_ -= block.bytes.size() + kBookkeepingBytes;
  numbers_.erase({block.score, wire_type(block.type)});
  blocks_.erase(number);
}

// Waiting for the writes' replies costs a round trip, but trusts no server to keep their order.
std::optional<uint64_t> WriteLog::due_sync() const {
  const uint64_t accepted_below = unaccepted_.empty() ? next_number_ : *unaccepted_.begin();
  if (refusal_ || is_durable_below(oldest_sync_request_) || accepted_below < oldest_sync_request_) {
    return std::nullopt;
  }
  return accepted_below;
}

void WriteLog::finish_sync(uint64_t below) {
  while (!blocks_.empty() && blocks_.begin()->first < below) {
    drop(blocks_.begin()->first);
  }
  durable_below_ = below;
  oldest_sync_request_ = newest_sync_request_;
  request_sync_if_filling();
}

// A server whose flush failed may have dropped anything that it had accepted.
void WriteLog::refuse_sync(const base::Error& reason) {
  for (const auto& [number, block] : blocks_) {
    if (unaccepted_.insert(number).second) {
      refused_.insert(number);
    }
  }
  refusal_ = reason;
}

void WriteLog::rewind() {
  refused_.clear();
  for (const auto& [number, block] : blocks_) {
    unaccepted_.insert(number);
    unsent_.insert(number);
  }
}

}  // namespace venti::net
