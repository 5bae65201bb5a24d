#pragma once

#include <atomic>
#include <chrono>
#include <span>
#include <string>
#include <vector>

#include "base/mutex.h"
#include "ninep/codec/messages.h"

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

// A client's way to one session of a server, and its supply of fids. Once it has ended, calls throw
// `unavailable`. Thread-safe.
class Channel {
 public:
  virtual ~Channel() = default;

  uint32_t message_size() const { return message_size_; }

  // Whether it speaks our own dialect.
  bool is_extended() const { return is_extended_; }

  bool has_ended() const { return has_ended_; }

  // For a reply without data.
  template <typename Expected>
  Expected call(Request request) {
    Exchange exchange{std::move(request)};
    run({&exchange, 1});
    return std::move(exchange.answer<Expected>());
  }

  // Sends all the requests, then waits for all the replies. Either the former or the latter must be
  // small enough together for a socket's buffer, so that the two sides never both wait to send.
  virtual void run(std::span<Exchange> exchanges) = 0;

  // The same for a request that may go unanswered for long, at no cost to other callers.
  virtual void run_in_background(Exchange& exchange) { run({&exchange, 1}); }

  // How long such a request has been waiting for its reply. Zero if none is.
  virtual std::chrono::nanoseconds background_wait() const { return {}; }

  // Clunks and frees the fid, perhaps later. Nobody learns whether that worked.
  virtual void discard_fid(uint32_t fid);

  uint32_t allocate_fid();
  void free_fid(uint32_t fid);

  // For a reply that is well formed but cannot be true.
  [[noreturn]] void reject(std::string_view reason);

  virtual void hang_up() { has_ended_ = true; }

 protected:
  // `name` is the server's, for messages.
  Channel(std::string name, uint32_t message_size)
      : name_(std::move(name)), message_size_(message_size) {}

  // For before anything else uses it.
  void note_agreement(const Rversion& reply);

  [[noreturn]] void fail_lost() const;

 private:
  const std::string name_;
  uint32_t message_size_;
  bool is_extended_ = false;
  std::atomic<bool> has_ended_ = false;

  base::Mutex fid_mutex_;
  std::vector<uint32_t> free_fids_ GUARDED_BY(fid_mutex_);
  uint32_t next_fid_ GUARDED_BY(fid_mutex_) = 0;
};

}  // namespace ninep
