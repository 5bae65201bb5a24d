#pragma once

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

  RemotePosixFile attach(std::string_view user, std::optional<uint32_t> uid,
                         std::string_view tree) const;

  // Every call, waiting or yet to come, throws `unavailable`.
  void hang_up() const;

 private:
  std::shared_ptr<Channel> channel_;
};

}  // namespace ninep
