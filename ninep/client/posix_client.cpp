#include "ninep/client/posix_client.h"

#include "ninep/client/socket_channel.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {

PosixClient::PosixClient(base::Socket socket, uint32_t message_size)
    : channel_(std::make_shared<SocketChannel>(std::move(socket), message_size, kPosixVersion)) {}

RemotePosixFile PosixClient::attach(std::string_view user, std::optional<uint32_t> uid,
                                    std::string_view tree) const {
  RemotePosixFile root(channel_);
  const Tattach request{root.number(), kNoFid, std::string(user), std::string(tree),
                        uid.value_or(kNoUid)};
  root.note_known(channel_->call<Rattach>(request).qid);
  return root;
}

PosixClient PosixClient::extended(base::Socket socket) {
  return PosixClient(std::make_shared<SocketChannel>(std::move(socket), kMaxExtendedMessageSize,
                                                     kExtendedVersion));
}

std::pair<RemotePosixFile, ServerRun> PosixClient::mount(std::string_view user, uint32_t uid,
                                                         std::string_view tree) const {
  if (!channel_->is_extended()) {
    return {attach(user, uid, tree), ServerRun()};
  }
  RemotePosixFile root(channel_);
  const auto reply =
      channel_->call<Rmount>(Tmount{root.number(), std::string(user), std::string(tree), uid});
  root.note_known(reply.qid);
  return {std::move(root),
          ServerRun{reply.run, reply.last_clean_run, decode_time(reply.start), reply.process}};
}

// A flush of nothing is answered at once, whatever the server is waiting for.
void PosixClient::renew_lease() const {
  channel_->call<Rflush>(Tflush{kNoTag});
}

Rwatch PosixClient::await_changes() const {
  Exchange exchange{Twatch{}};
  channel_->run_in_background(exchange);
  return std::move(exchange.answer<Rwatch>());
}

std::chrono::nanoseconds PosixClient::time_without_changes() const {
  return channel_->background_wait();
}

bool PosixClient::is_extended() const {
  return channel_->is_extended();
}

bool PosixClient::is_connected() const {
  return !channel_->has_ended();
}

void PosixClient::hang_up() const {
  channel_->hang_up();
}

}  // namespace ninep
