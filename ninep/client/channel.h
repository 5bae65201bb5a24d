#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/net/socket.h"
#include "ninep/codec/messages.h"

namespace ninep {

// A client's requests and replies, and its supply of fids. Not thread-safe.
//
// An Rerror is thrown with the server's text and a kind guessed from it. A reply that breaks the
// protocol throws `invalid` and ends the connection, after which calls throw `unavailable`.
class Channel {
 public:
  // Negotiates the version.
  Channel(base::Socket socket, uint32_t message_size);

  uint32_t message_size() const { return message_size_; }

  // Data in the reply holds until the next call.
  template <typename Expected>
  Expected call(const Request& request) {
    return std::get<Expected>(call_any(request));
  }

  // Sends `make(0)` up to `make(count - 1)`, at most `depth` at a time, and hands each reply to
  // `take` as it comes. Sends no more after an error or once `take` returns false, but always
  // collects what is outstanding.
  void pipeline(size_t count, size_t depth, const std::function<Request(size_t)>& make,
                const std::function<bool(size_t, const Reply&)>& take);

  uint32_t allocate_fid();
  void free_fid(uint32_t fid) { free_fids_.push_back(fid); }

  // For a reply that is well formed but cannot be true.
  [[noreturn]] void reject(std::string_view reason);

 private:
  struct Received {
    uint16_t tag;
    Reply reply;
  };

  Reply call_any(const Request& request);
  uint8_t send(uint16_t tag, const Request& request);
  Received receive();
  void check_type(const Reply& reply, uint8_t request_type);

  base::Socket socket_;
  uint32_t message_size_;
  base::Bytes head_;
  base::Bytes input_;
  std::vector<uint32_t> free_fids_;
  uint32_t next_fid_ = 0;
};

}  // namespace ninep
