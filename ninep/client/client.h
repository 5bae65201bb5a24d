#pragma once

#include <memory>
#include <string_view>

#include "base/net/socket.h"
#include "ninep/client/remote_file.h"
#include "ninep/codec/messages.h"

namespace ninep {

// A 9P2000 client whose calls wait for their replies.
//
// Thread-safe. It and its files share one connection, which lasts as long as any of them.
class Client {
 public:
  // Negotiates the version. The server may choose a smaller message size.
  explicit Client(base::Socket socket, uint32_t message_size = kMaxMessageSize);

  RemoteFile attach(std::string_view user, std::string_view tree);

 private:
  std::shared_ptr<Channel> channel_;
};

}  // namespace ninep
