#pragma once

#include <cstddef>
#include <vector>

#include "base/net/buffer_pool.h"
#include "base/net/socket.h"

namespace base {

// Bytes received and not yet handled, in one piece. It holds no memory while it is empty.
// Not thread-safe.
class ReceiveQueue {
 public:
  explicit ReceiveQueue(BufferPool& pool) : pool_(pool) {}

  ByteView bytes() const { return buffer_.bytes().subspan(begin_, end_ - begin_); }

  // Reads once without waiting, with room for `bytes()` to grow to `wanted`, which is more than it
  // holds. Returns false once the peer has finished sending.
  bool receive(const Socket& socket, size_t wanted);

  // Makes `part`, which lies in the first message of `bytes()`, last as long as the result, and
  // may move it. That message must be consumed next. A large one is not copied.
  Buffer keep(ByteView& part);

  void consume(size_t count);

 private:
  BufferPool& pool_;
  Buffer buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  bool has_one_large_message_ = false;
};

// Bytes waiting to be sent. It holds no memory while it is empty. Not thread-safe.
class SendQueue {
 public:
  explicit SendQueue(BufferPool& pool) : pool_(pool) {}

  void push(ByteView bytes);

  // Takes the first `size` bytes of `buffer` without copying them.
  void push(Buffer buffer, size_t size);

  // Sends as much as fits without waiting.
  void send(const Socket& socket);

  bool empty() const { return parts_.empty(); }
  size_t memory_bytes() const { return memory_bytes_; }

 private:
  struct Part {
    Buffer buffer;
    size_t begin = 0;
    size_t end = 0;
  };

  void drop_sent(size_t count);

  BufferPool& pool_;
  std::vector<Part> parts_;
  size_t memory_bytes_ = 0;
};

}  // namespace base
