#include "ninep/client/client.h"

#include "ninep/client/channel.h"

namespace ninep {

Client::Client(base::Socket socket, uint32_t message_size)
    : channel_(std::make_shared<Channel>(std::move(socket), message_size)) {}

RemoteFile Client::attach(std::string_view user, std::string_view tree) {
  RemoteFile root(channel_);
  const Tattach request{root.fid_, kNoFid, std::string(user), std::string(tree)};
  root.qid_ = channel_->call<Rattach>(request).qid;
  root.known_to_server_ = true;
  return root;
}

}  // namespace ninep
