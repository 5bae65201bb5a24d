#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>

#include "base/bytes.h"
#include "base/descriptor.h"
#include "base/net/address.h"
#include "base/net/tls.h"

namespace base {

// Who is at the other end of a connection.
struct Peer {
  std::string description{};
  std::optional<uint32_t> uid{};                // As the kernel says, on a Unix socket.
  std::optional<std::string> certified_name{};  // Under TLS.

  // Root or this process's user, who could read the server's files anyway.
  bool is_privileged() const;
};

// One end of a connection. Failures throw `unavailable`, and never raise SIGPIPE.
//
// One thread may send while another receives, and any may call `shut_down`.
class Socket {
 public:
  // The most parts that `try_send` looks at.
  static constexpr size_t kMaxParts = 64;

  Socket(Descriptor descriptor, std::string name);

  // For messages: the address that was dialed or listened on.
  const std::string& name() const { return name_; }
  int descriptor() const { return descriptor_.get(); }

  Peer peer() const;

  // See TlsStream. Nothing may be sent or received until the handshake is complete.
  void start_tls(const TlsCredentials& credentials, const std::optional<std::string>& host);
  int continue_handshake() const { return tls_ ? tls_->continue_handshake() : 0; }

  // Whether `try_receive` has bytes that waiting on the descriptor would not show.
  bool has_buffered_input() const { return tls_ && tls_->has_buffered_input(); }

  // Waits for some bytes. Returns 0 once the peer has finished sending.
  size_t receive(MutableByteView buffer) const;

  // Waits until all of `buffer` is full.
  void receive_all(MutableByteView buffer) const;

  // Waits until all of both is sent.
  void send(ByteView head, ByteView tail = {}) const;

  // As `receive`, but returns nothing instead of waiting.
  std::optional<size_t> try_receive(MutableByteView buffer) const;

  // Sends as much as fits without waiting, and returns how many bytes that was.
  size_t try_send(std::span<const ByteView> parts) const;

  // Whether sending a few bytes would not wait.
  bool has_room() const;

  // The peer reads the end of its input, and can still reply.
  void finish_sending() const;

  // Ends both directions, and wakes any thread that waits on this socket.
  void shut_down() const;

 private:
  std::optional<size_t> receive_with(MutableByteView buffer, int flags) const;
  size_t send_with(std::span<const ByteView> parts, int flags) const;
  [[noreturn]] void fail_lost() const;

  Descriptor descriptor_;
  std::string name_;
  std::unique_ptr<TlsStream> tls_;
};

// Waits for the connection. Throws `unavailable` if no server is there, as when a socket's file is
// missing or stale, and `permission` if we may not use it.
Socket dial(const Address& address);

// The two ends of a connection within this process.
std::pair<Socket, Socket> connected_pair();

}  // namespace base
