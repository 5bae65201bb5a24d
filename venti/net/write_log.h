#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>

#include "venti/store.h"

namespace venti::net {

// The blocks that a client has written and no sync has covered, kept so that they can be sent
// again. A block leaves only by being accepted and then synced on one connection, or as a clash.
//
// Blocks and requests for a sync take numbers from one sequence. Not thread-safe.
class WriteLog {
 public:
  struct Block {
    BlockType type;
    Score score;
    base::Bytes bytes;
    bool ever_accepted = false;
  };

  // It asks for a sync by itself at half of `limit_bytes`, so that writers seldom find it full.
  explicit WriteLog(uint64_t limit_bytes) : limit_bytes_(limit_bytes) {}

  bool is_full() const { return buffered_bytes_ >= limit_bytes_; }
  const Block* find(const Score& score, BlockType type) const;
  const Block& at(uint64_t number) const { return blocks_.at(number); }

  // It is a clash if it holds other bytes under the same score.
  void add(const BlockWrite& block);

  uint64_t next_number() const { return next_number_; }
  bool is_sent_below(uint64_t number) const;

  // Returns the number for `is_durable_below`.
  uint64_t request_sync();
  bool is_durable_below(uint64_t number) const { return durable_below_ >= number; }

  // Why the server turned down a block or a sync. No sync is due until `retry`.
  const std::optional<base::Error>& refusal() const { return refusal_; }
  void retry();

  // Throws a Clash for the blocks that have been refused as such since it last did.
  void throw_clashes();

  // For the connection: the next block to send, and what became of it. `accept` says whether this
  // was the block's first time.
  std::optional<uint64_t> take_unsent();
  bool accept(uint64_t number);
  void refuse(uint64_t number, const base::Error& reason);
  void refuse_as_clash(uint64_t number);

  // If a sync is due, the number below which one sent now covers everything.
  std::optional<uint64_t> due_sync() const;
  void finish_sync(uint64_t below);
  void refuse_sync(const base::Error& reason);

  // The connection has gone, and the server may have lost whatever it accepted.
  void rewind();

 private:
  using Key = std::pair<Score, uint8_t>;

  void request_sync_if_filling();
  void drop(uint64_t number);

  const uint64_t limit_bytes_;
  uint64_t buffered_bytes_ = 0;
  uint64_t next_number_ = 0;
  std::map<uint64_t, Block> blocks_;
  std::map<Key, uint64_t> numbers_;
  std::set<uint64_t> unaccepted_;  // It includes the next two.
  std::set<uint64_t> unsent_;
  std::set<uint64_t> refused_;
  std::optional<base::Error> refusal_;
  std::vector<Score> clashes_;

  uint64_t durable_below_ = 0;
  uint64_t oldest_sync_request_ = 0;
  uint64_t newest_sync_request_ = 0;
};

}  // namespace venti::net
