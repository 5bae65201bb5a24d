#include "ninep/client/posix_client.h"

#include "ninep/client/channel.h"

namespace ninep {

PosixClient::PosixClient(base::Socket socket, uint32_t message_size)
    : channel_(std::make_shared<Channel>(std::move(socket), message_size, kPosixVersion)) {}

RemotePosixFile PosixClient::attach(std::string_view user, std::optional<uint32_t> uid,
                                    std::string_view tree) const {
  RemotePosixFile root(channel_);
  const Tattach request{root.number(), kNoFid, std::string(user), std::string(tree),
                        uid.value_or(kNoUid)};
  root.note_known(channel_->call<Rattach>(request).qid);
  return root;
}

void PosixClient::hang_up() const {
  channel_->hang_up();
}

}  // namespace ninep
