#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/brief_poll.h"
#include "base/mutex.h"
#include "base/net/socket.h"
#include "ninep/client/channel.h"
#include "ninep/codec/codec.h"

namespace ninep {

// A channel over a socket.
//
// It has no thread of its own. One of the callers who wait reads for them all, until its own
// replies are in, so a lone caller is never handed anything by another thread. A caller in the
// background reads only while the channel is quiet.
//
// A reply that breaks the protocol throws `invalid` and ends the connection.
class SocketChannel final : public Channel {
 public:
  // Negotiates `version`. For our own dialect, 9P2000.L will do instead.
  SocketChannel(base::Socket socket, uint32_t message_size, std::string_view version);

  void run(std::span<Exchange> exchanges) override;
  void run_in_background(Exchange& exchange) override;
  std::chrono::nanoseconds background_wait() const override;
  void discard_fid(uint32_t fid) override;
  void hang_up() override;

 private:
  struct Caller {
    size_t unanswered;
    bool is_in_background = false;
    bool is_waiting = false;
    base::Condition woken{};
  };

  struct Pending {
    Exchange* exchange;
    Caller* caller;  // Null for a clunk that nobody waits for.
    std::unique_ptr<Exchange> owned{};
  };

  struct Encoded {
    base::Bytes head;
    base::ByteView data;
  };

  std::vector<Encoded> encode_all(std::span<const Exchange> exchanges) const;
  void run_for(Caller& caller, std::span<Exchange> exchanges);
  void assign_tag(Pending pending, Encoded& message) REQUIRES(mutex_);
  void send_all(std::span<const Encoded> messages);
  void await(Caller& caller);
  void receive_for(Caller& caller) REQUIRES(mutex_);
  void hand_over() REQUIRES(mutex_);
  void receive_reply() REQUIRES(mutex_);
  void receive_body(Exchange& exchange, base::ByteView header, size_t size);
  void receive_bytes(base::MutableByteView bytes);

  base::Socket socket_;
  base::Mutex send_mutex_;

  // For whoever is receiving.
  base::Bytes input_;
  base::ByteView unread_;
  base::BriefPoll poll_;

  mutable base::Mutex mutex_;
  std::optional<std::chrono::steady_clock::time_point> background_start_ GUARDED_BY(mutex_);
  std::map<uint16_t, Pending> pending_ GUARDED_BY(mutex_);
  uint16_t next_tag_ GUARDED_BY(mutex_) = 0;
  uint64_t call_count_ GUARDED_BY(mutex_) = 0;
  size_t discarding_ GUARDED_BY(mutex_) = 0;
  bool receiving_ GUARDED_BY(mutex_) = false;
  bool broken_ GUARDED_BY(mutex_) = false;
};

}  // namespace ninep
