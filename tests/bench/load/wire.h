#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace load {

std::string little(uint64_t value, size_t width);
std::string big(uint64_t value, size_t width);
uint64_t from_little(std::string_view bytes, size_t offset, size_t width);

class Socket {
 public:
  // A Unix socket's path, or a TCP port of 127.0.0.1.
  explicit Socket(const std::string& address);
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket();

  void send(std::string_view head, std::string_view tail = {}) const;
  // The view holds until the next call.
  std::string_view receive(size_t count);

 private:
  int descriptor_;
  std::string buffer_ = std::string(8 << 20, '\0');
  size_t begin_ = 0;
  size_t end_ = 0;
};

struct Reply {
  size_t tag;
  std::string_view body;
};

// Keeps `depth` requests in flight until `count` are answered, in whatever order.
struct Pipeline {
  std::function<void(size_t tag, size_t item)> send;
  std::function<Reply()> receive;
  std::function<void(size_t item, std::string_view body)> check;

  void run(size_t count, size_t depth) const;
};

}  // namespace load
