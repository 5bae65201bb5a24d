#include "base/net/queues.h"

#include <algorithm>
#include <array>

namespace base {
namespace {

// Takes many small messages in one read, and is little to copy when one proves larger.
constexpr size_t kReadAhead = 64 * kKiB;

}  // namespace

bool ReceiveQueue::receive(const Socket& socket, size_t wanted) {
  // Reading stops at the end of a large message, so that it has its buffer to itself.
  has_one_large_message_ = wanted > kReadAhead;
  const size_t limit = std::max(wanted, kReadAhead);
  if (buffer_.size() < limit) {
    Buffer larger = pool_.take(limit);
    copy_bytes(bytes(), larger.bytes());
    buffer_ = std::move(larger);
  } else if (begin_ > 0) {
    copy_bytes(bytes(), buffer_.bytes());
  }
  end_ -= std::exchange(begin_, 0);
  const std::optional<size_t> count =
      socket.try_receive(buffer_.bytes().first(limit).subspan(end_));
  end_ += count.value_or(0);
  consume(0);
  return !count || *count > 0;
}

Buffer ReceiveQueue::keep(ByteView& part) {
  if (has_one_large_message_) {
    return std::move(buffer_);
  }
  Buffer copy = pool_.take(part.size());
  copy_bytes(part, copy.bytes());
  part = copy.bytes().first(part.size());
  return copy;
}

void ReceiveQueue::consume(size_t count) {
  begin_ += count;
  if (begin_ == end_) {
    buffer_ = {};
    begin_ = 0;
    end_ = 0;
  }
}

void SendQueue::push(ByteView bytes) {
  if (parts_.empty() || parts_.back().buffer.size() - parts_.back().end < bytes.size()) {
    push(pool_.take(bytes.size()), 0);
  }
  Part& last = parts_.back();
  copy_bytes(bytes, last.buffer.bytes().subspan(last.end));
  last.end += bytes.size();
}

void SendQueue::push(Buffer buffer, size_t size) {
  memory_bytes_ += buffer.size();
  parts_.push_back({std::move(buffer), 0, size});
}

void SendQueue::send(const Socket& socket) {
  if (parts_.empty()) {
    return;
  }
  std::array<ByteView, Socket::kMaxParts> views;
  const size_t count = std::min(parts_.size(), views.size());
  for (size_t i = 0; i < count; ++i) {
    views[i] = parts_[i].buffer.bytes().first(parts_[i].end).subspan(parts_[i].begin);
  }
  drop_sent(socket.try_send(std::span(views).first(count)));
}

void SendQueue::drop_sent(size_t count) {
  auto part = parts_.begin();
  for (; part != parts_.end() && count >= part->end - part->begin; ++part) {
    count -= part->end - part->begin;
    memory_bytes_ -= part->buffer.size();
  }
  if (part != parts_.end()) {
    part->begin += count;
  }
  parts_.erase(parts_.begin(), part);
}

}  // namespace base
