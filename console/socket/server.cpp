#include "console/socket/server.h"

#include <array>

namespace console {

Server::Server(base::EventLoop& loop, base::Log& log, const base::Address& address,
               const CommandTable& commands)
    : commands_(commands) {
  listener_.emplace(loop, log, address, [this](base::Socket socket) { accept(std::move(socket)); });
}

Server::~Server() {
  listener_.reset();
  const std::lock_guard lock(mutex_);
  for (Conversation& conversation : conversations_) {
    conversation.hang_up();
  }
}

void Server::accept(base::Socket socket) {
  const std::lock_guard lock(mutex_);
  if (conversations_.size() >= kMaxConsoles) {
    const std::string refusal =
        fmt::format("{}{} consoles are open already; close one\n", kErrorPrefix, kMaxConsoles);
    socket.try_send(std::array{base::bytes_of(refusal)});
    return;
  }
  conversations_.emplace_front(commands_, std::move(socket));
  threads_.submit([this, conversation = conversations_.begin()] {
    conversation->run();
    const std::lock_guard finishing(mutex_);
    conversations_.erase(conversation);
  });
}

}  // namespace console
