#include "ninep/client/channel.h"

#include <map>
#include <optional>

#include "base/text.h"
#include "ninep/client/error_kind.h"
#include "ninep/codec/codec.h"

namespace ninep {
namespace {

using base::ErrorKind;

uint8_t type_of(const auto& variant) {
  return std::visit([]<typename Message>(const Message&) { return Message::kType; }, variant);
}

[[noreturn]] void throw_error(const Rerror& error) {
  throw base::Error(guess_error_kind(error.message), base::printable(error.message));
}

}  // namespace

Channel::Channel(base::Socket socket, uint32_t message_size)
    : socket_(std::move(socket)), message_size_(message_size) {
  const auto reply = call<Rversion>(Tversion{message_size, std::string(kVersion)});
  if (reply.version != kVersion) {
    base::fail(ErrorKind::unsupported, "{} does not speak {}; it answers '{}'", socket_.name(),
               kVersion, base::printable(reply.version));
  }
  if (reply.message_size < kMinMessageSize || reply.message_size > message_size) {
    reject(fmt::format("it chose a message size of {}", reply.message_size));
  }
  message_size_ = reply.message_size;
}

Reply Channel::call_any(const Request& request) {
  const uint16_t tag = std::holds_alternative<Tversion>(request) ? kNoTag : 0;
  const uint8_t type = send(tag, request);
  Received received = receive();
  if (received.tag != tag) {
    reject("a reply has the wrong tag");
  }
  check_type(received.reply, type);
  if (const auto* error = std::get_if<Rerror>(&received.reply)) {
    throw_error(*error);
  }
  return std::move(received.reply);
}

void Channel::pipeline(size_t count, size_t depth, const std::function<Request(size_t)>& make,
                       const std::function<bool(size_t, const Reply&)>& take) {
  struct Sent {
    size_t index;
    uint8_t type;
  };
  std::map<uint16_t, Sent> outstanding;
  std::optional<Rerror> first_error;
  size_t next = 0;
  for (uint16_t tag = 0; next < std::min(count, depth); ++tag, ++next) {
    outstanding[tag] = {next, send(tag, make(next))};
  }
  while (!outstanding.empty()) {
    const auto [tag, reply] = receive();
    const auto sent = outstanding.extract(tag);
    if (sent.empty()) {
      reject("a reply has the wrong tag");
    }
    check_type(reply, sent.mapped().type);
    const auto* error = std::get_if<Rerror>(&reply);
    if (error != nullptr && !first_error) {
      first_error = *error;
    }
    if (first_error || !take(sent.mapped().index, reply)) {
      next = count;
    } else if (next < count) {
      outstanding[tag] = {next, send(tag, make(next))};
      ++next;
    }
  }
  if (first_error) {
    throw_error(*first_error);
  }
}

uint32_t Channel::allocate_fid() {
  if (free_fids_.empty()) {
    return next_fid_++;
  }
  const uint32_t fid = free_fids_.back();
  free_fids_.pop_back();
  return fid;
}

void Channel::reject(std::string_view reason) {
  socket_.shut_down();
  base::fail(ErrorKind::invalid, "{} broke the 9P protocol: {}", socket_.name(), reason);
}

// Returns the request's type.
uint8_t Channel::send(uint16_t tag, const Request& request) {
  const base::ByteView data = encode(tag, request, head_);
  if (head_.size() + data.size() > message_size_) {
    base::fail(ErrorKind::name_too_long, "a name is too long for a message size of {}",
               message_size_);
  }
  socket_.send(head_, data);
  return type_of(request);
}

Channel::Received Channel::receive() {
  try {
    input_.resize(std::max(input_.size(), kHeaderSize));
    socket_.receive_all(std::span(input_).first(kHeaderSize));
    const size_t size = announced_size(input_, message_size_);
    input_.resize(std::max(input_.size(), size));
    const base::MutableByteView message = std::span(input_).first(size);
    socket_.receive_all(message.subspan(kHeaderSize));
    return {decode_tag(message), decode_reply(message)};
  } catch (const base::Error& error) {
    if (error.kind() == ErrorKind::invalid) {
      reject(error.what());
    }
    throw;
  }
}

void Channel::check_type(const Reply& reply, uint8_t request_type) {
  if (type_of(reply) != request_type + 1 && type_of(reply) != Rerror::kType) {
    reject("a reply has the wrong type");
  }
}

}  // namespace ninep
