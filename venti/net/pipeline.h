#pragma once

#include <array>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "venti/net/codec.h"
#include "venti/net/write_log.h"

namespace venti::net {

// One caller's reads. What they bring back is not yet verified.
struct ReadCall {
  std::vector<BlockRead> blocks;
  std::deque<size_t> unsent;  // Positions in `blocks`.
  size_t unanswered = 0;
  bool abandoned = false;
};

// Decides what a client sends next, and matches replies to requests. Tags go to reads and writes by
// turns, and to each reading caller in turn. It does no I/O. Not thread-safe.
class Pipeline {
 public:
  // `server` is for messages.
  Pipeline(std::string server, WriteLog& writes);

  void add(const std::shared_ptr<ReadCall>& call);
  void abandon(const std::shared_ptr<ReadCall>& call);

  // Nothing if there is no work or no tag. Its data holds until its reply is taken.
  std::optional<Request> next_request();

  // Says whether this was progress, as opposed to the repeating of work that was done before.
  // Throws `invalid` for a reply that fits no request.
  bool take(const Reply& reply);

  bool is_idle() const { return free_tags_.size() == kTagCount; }

  // The connection has gone: everything unanswered or unsynced is to be sent again.
  void rewind();

 private:
  struct Sent {
    RequestType type;
    uint64_t number;  // A position in the call, or one of the write log's numbers.
    std::shared_ptr<ReadCall> call{};
  };

  std::optional<Request> next_sync();
  std::optional<Request> next_read();
  std::optional<Request> next_write();
  uint8_t assign_tag(Sent sent);
  void take_read(const Sent& sent, const Reply& reply) const;
  bool take_write(const Sent& sent, const Reply& reply);
  void take_sync(const Sent& sent, const Reply& reply);
  base::Error refusal(std::string_view action, std::string_view text) const;

  const std::string server_;
  WriteLog& writes_;
  std::deque<std::shared_ptr<ReadCall>> readers_;  // Those with something unsent.
  std::array<std::optional<Sent>, kTagCount> sent_;
  std::vector<uint8_t> free_tags_;
  bool syncing_ = false;
  bool reads_go_next_ = false;
};

}  // namespace venti::net
