#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "base/brief_poll.h"
#include "base/mutex.h"
#include "base/net/socket.h"
#include "ninep/codec/codec.h"

namespace ninep {

// A request and, once a Channel has run it, its reply.
struct Exchange {
  Request request;
  base::MutableByteView destination{};  // For the data of an Rread.
  Reply reply{};
  base::Bytes storage{};  // What any other reply's data is a view of.

  // Throws if the reply is an error.
  template <typename Expected>
  Expected& answer() {
    throw_if_refused();
    return std::get<Expected>(reply);
  }

  void throw_if_refused() const;
};

// A client's requests and replies, and its supply of fids. Thread-safe.
//
// It has no thread of its own. One of the callers who wait reads for them all, until its own
// replies are in, so a lone caller is never handed anything by another thread.
//
// A reply that breaks the protocol throws `invalid` and ends the connection, after which calls
// throw `unavailable`.
class Channel {
 public:
  // Negotiates `version`.
  Channel(base::Socket socket, uint32_t message_size, std::string_view version);

  uint32_t message_size() const { return message_size_; }

  // For a reply without data.
  template <typename Expected>
  Expected call(Request request) {
    Exchange exchange{std::move(request)};
    run({&exchange, 1});
    return std::move(exchange.answer<Expected>());
  }

  // Sends all the requests, then waits for all the replies. Either the former or the latter must be
  // small enough together for a socket's buffer, so that the two sides never both wait to send.
  void run(std::span<Exchange> exchanges);

  uint32_t allocate_fid();
  void free_fid(uint32_t fid);

  // For a reply that is well formed but cannot be true.
  [[noreturn]] void reject(std::string_view reason) const;

  void hang_up() const { socket_.shut_down(); }

 private:
  struct Caller {
    size_t unanswered;
    bool is_waiting = false;
    base::Condition woken{};
  };

  struct Pending {
    Exchange* exchange;
    Caller* caller;
  };

  struct Encoded {
    base::Bytes head;
    base::ByteView data;
  };

  std::vector<Encoded> encode_all(std::span<const Exchange> exchanges) const;
  void assign_tags(std::span<Exchange> exchanges, std::span<Encoded> messages, Caller& caller);
  void send_all(std::span<const Encoded> messages);
  void await(Caller& caller);
  void receive_for(const Caller& caller);
  void receive_reply();
  void receive_body(Exchange& exchange, base::ByteView header, size_t size);
  void receive_bytes(base::MutableByteView bytes);

  base::Socket socket_;
  uint32_t message_size_;
  base::Mutex send_mutex_;

  // For whoever is receiving.
  base::Bytes input_;
  base::ByteView unread_;
  base::BriefPoll poll_;

  base::Mutex mutex_;
  std::map<uint16_t, Pending> pending_ GUARDED_BY(mutex_);
  uint16_t next_tag_ GUARDED_BY(mutex_) = 0;
  bool receiving_ GUARDED_BY(mutex_) = false;
  bool broken_ GUARDED_BY(mutex_) = false;
  std::vector<uint32_t> free_fids_ GUARDED_BY(mutex_);
  uint32_t next_fid_ GUARDED_BY(mutex_) = 0;
};

}  // namespace ninep
