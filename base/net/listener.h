#pragma once

#include <functional>
#include <list>
#include <optional>
#include <string_view>

#include "base/log.h"
#include "base/net/address.h"
#include "base/net/event_loop.h"
#include "base/net/socket.h"
#include "base/net/socket_file.h"

namespace base {

// Accepts connections for as long as it lives. While the process is out of descriptors, clients
// wait in the kernel's queue.
class Listener {
 public:
  // `accepted` runs on a thread of `loop`, so it must not wait; what it throws is logged.
  // Throws `busy` if the address is taken; see SocketFile for Unix sockets.
  Listener(EventLoop& loop, Log& log, Address address, std::function<void(Socket)> accepted);

  // Once this returns, `accepted` is not running and will not run.
  ~Listener();

  // With the port that was picked, if 0 was asked for.
  const Address& address() const { return address_; }

 private:
  // A TLS client that has yet to prove who it is.
  struct Handshake {
    explicit Handshake(Socket client) : socket(std::move(client)) {}

    Socket socket;
    std::optional<Watch> watch;
  };

  const Descriptor& socket() const { return file_ ? file_->socket() : tcp_socket_; }
  void accept();
  void begin_handshake(Socket client);
  void continue_handshake(std::list<Handshake>::iterator handshake, Watch::Event event);
  void hand_over(Socket client);
  void warn_once(std::string_view reason);

  LoopThread& thread_;
  Log& log_;
  Address address_;
  std::function<void(Socket)> accepted_;
  std::optional<SocketFile> file_;
  Descriptor tcp_socket_;
  std::optional<Watch> watch_;
  std::optional<TlsCredentials> credentials_;
  std::list<Handshake> handshakes_;
  bool failing_ = false;
};

}  // namespace base
