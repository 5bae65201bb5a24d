#include "ninep/client/client.h"

#include "ninep/client/socket_channel.h"

namespace ninep {

Client::Client(base::Socket socket, uint32_t message_size)
    : channel_(std::make_shared<SocketChannel>(std::move(socket), message_size, kVersion)) {}

RemoteFile Client::attach(std::string_view user, std::string_view tree) {
  RemoteFile root(channel_);
  const Tattach request{root.number(), kNoFid, std::string(user), std::string(tree)};
  root.note_known(channel_->call<Rattach>(request).qid);
  return root;
}

}  // namespace ninep
