#include "console/socket/server.h"

#include <array>

namespace console {
namespace {

void refuse(const base::Socket& socket, std::string_view reason) {
  const std::string line = fmt::format("{}{}\n", kErrorPrefix, reason);
  socket.try_send(std::array{base::bytes_of(line)});
}

}  // namespace

void Server::stop() {
  listeners_.close();
  const base::Lock lock(mutex_);
  for (Conversation& conversation : conversations_) {
    conversation.hang_up();
  }
  while (!conversations_.empty()) {
    conversation_ended_.wait(mutex_);
  }
}

void Server::listen(const base::Address& address) {
  listeners_.add(address, [this](base::Socket socket) { accept(std::move(socket)); });
}

void Server::set_context(Context context) {
  const base::Lock lock(mutex_);
  context_ = std::move(context);
}

void Server::accept(base::Socket socket) {
  const base::Lock lock(mutex_);
  if (!socket.peer().is_privileged()) {
    refuse(socket, "permission denied: the console is for root and the server's own user");
  } else if (conversations_.size() >= kMaxConsoles) {
    refuse(socket, fmt::format("{} consoles are open already; close one", kMaxConsoles));
  } else {
    conversations_.emplace_front(commands_, context_, std::move(socket));
    threads_.submit([this, conversation = conversations_.begin()] {
      conversation->run();
      const base::Lock finishing(mutex_);
      conversations_.erase(conversation);
      conversation_ended_.notify_all();
    });
  }
}

}  // namespace console
