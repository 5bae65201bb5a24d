#include "tests/bench/load/wire.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>
#include <utility>
#include <vector>

namespace load {
namespace {

bool connect_to_path(int descriptor, const std::string& path) {
  sockaddr_un address{AF_UNIX, {}};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  return ::connect(descriptor, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
}

bool connect_to_port(int descriptor, uint16_t port) {
  const int on = 1;
  ::setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  return ::connect(descriptor, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
}

}  // namespace

std::string little(uint64_t value, size_t width) {
  std::string bytes(width, '\0');
  for (char& byte : bytes) {
    byte = static_cast<char>(value);
    value >>= 8;
  }
  return bytes;
}

std::string big(uint64_t value, size_t width) {
  std::string bytes = little(value, width);
  std::ranges::reverse(bytes);
  return bytes;
}

uint64_t from_little(std::string_view bytes, size_t offset, size_t width) {
  uint64_t value = 0;
  for (size_t left = width; left > 0; --left) {
    value = value << 8 | static_cast<uint8_t>(bytes.at(offset + left - 1));
  }
  return value;
}

Socket::Socket(const std::string& address) {
  const bool is_path = address.find('/') != std::string::npos;
  descriptor_ = ::socket(is_path ? AF_UNIX : AF_INET, SOCK_STREAM, 0);
  const bool connected =
      is_path ? connect_to_path(descriptor_, address)
              : connect_to_port(descriptor_, static_cast<uint16_t>(std::stoi(address)));
  if (!connected) {
    throw std::runtime_error("cannot connect to " + address);
  }
  const timeval patience{30, 0};
  for (const int direction : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    ::setsockopt(descriptor_, SOL_SOCKET, direction, &patience, sizeof patience);
  }
}

Socket::~Socket() {
  ::close(descriptor_);
}

void Socket::send(std::string_view head, std::string_view tail) const {
  const std::array<iovec, 2> parts{{{const_cast<char*>(head.data()), head.size()},
                                    {const_cast<char*>(tail.data()), tail.size()}}};
  if (std::cmp_not_equal(::writev(descriptor_, parts.data(), 2), head.size() + tail.size())) {
    throw std::runtime_error("the server stopped reading");
  }
}

std::string_view Socket::receive(size_t count) {
  if (begin_ == end_ || begin_ + count > buffer_.size()) {
    std::memmove(buffer_.data(), &buffer_[begin_], end_ - begin_);
    end_ -= std::exchange(begin_, 0);
  }
  while (end_ - begin_ < count) {
    const size_t room = std::min(buffer_.size() - end_, count + 65536);
    const ssize_t received = ::read(descriptor_, &buffer_[end_], room);
    if (received <= 0) {
      throw std::runtime_error("the server hung up or did not answer");
    }
    end_ += received;
  }
  return {&buffer_[std::exchange(begin_, begin_ + count)], count};
}

void Pipeline::run(size_t count, size_t depth) const {
  std::vector<size_t> item_of_tag(std::min(count, depth));
  size_t next_item = 0;
  const auto send_next = [&](size_t tag) {
    item_of_tag[tag] = next_item;
    send(tag, next_item);
    ++next_item;
  };
  for (size_t tag = 0; tag < item_of_tag.size(); ++tag) {
    send_next(tag);
  }
  for (size_t done = 0; done < count; ++done) {
    const Reply reply = receive();
    check(item_of_tag.at(reply.tag), reply.body);
    if (next_item < count) {
      send_next(reply.tag);
    }
  }
}

}  // namespace load
