#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "base/net/socket.h"
#include "ninep/client/remote_posix_file.h"
#include "ninep/codec/messages.h"

namespace ninep {

// A 9P2000.L client whose calls wait for their replies.
//
// Thread-safe. It and its files share one connection, which lasts as long as any of them, and on
// which the requests of many threads are in flight together.
class PosixClient {
 public:
  // Negotiates the version. The server may choose a smaller message size.
  explicit PosixClient(base::Socket socket, uint32_t message_size = kMaxMessageSize);

  explicit PosixClient(std::shared_ptr<Channel> channel) : channel_(std::move(channel)) {}

  // With our own dialect, if the server has it.
  static PosixClient extended(base::Socket socket);

  RemotePosixFile attach(std::string_view user, std::optional<uint32_t> uid,
                         std::string_view tree) const;

  // The same for a kernel that checks permissions itself. It also says which run of the server
  // this is, if the server does.
  std::pair<RemotePosixFile, ServerRun> mount(std::string_view user, uint32_t uid,
                                              std::string_view tree) const;

  // Shows the server that this client is still there.
  void renew_lease() const;

  // For a mount in our own dialect. Waits until others have changed something.
  Rwatch await_changes() const;

  // How long that call has been waiting. Zero if none is.
  std::chrono::nanoseconds time_without_changes() const;

  bool is_extended() const;
  bool is_connected() const;

  // Every call, waiting or yet to come, throws `unavailable`.
  void hang_up() const;

 private:
  std::shared_ptr<Channel> channel_;
};

}  // namespace ninep
