#include "ninep/client/socket_channel.h"

#include <array>
#include <system_error>

#include "base/text.h"
#include "ninep/codec/error_number.h"

namespace ninep {
namespace {

using base::ErrorKind;

// One system call brings in a small reply whole. The rest of a large one bypasses this buffer.
constexpr size_t kInputSize = 8 * base::kKiB;

// How long nobody must have called before a caller in the background starts to read.
constexpr std::chrono::milliseconds kQuietTime{5};

// Their replies fit any socket's buffer, so it does no harm that nobody reads them for a while.
constexpr size_t kMostDiscarding = 64;

}  // namespace

SocketChannel::SocketChannel(base::Socket socket, uint32_t message_size, std::string_view version)
    : Channel(socket.name(), message_size), socket_(std::move(socket)), input_(kInputSize) {
  Exchange offer{Tversion{message_size, std::string(version)}};
  run({&offer, 1});
  const auto* agreed = std::get_if<Rversion>(&offer.reply);
  if (version == kExtendedVersion && (agreed == nullptr || agreed->version != version)) {
    version = kPosixVersion;
    offer = {Tversion{message_size, std::string(version)}};
    run({&offer, 1});
  }
  const Rversion& reply = offer.answer<Rversion>();
  if (reply.version != version) {
    base::fail(ErrorKind::unsupported, "{} does not speak {}; it answers '{}'", socket_.name(),
               version, base::printable(reply.version));
  }
  note_agreement(reply);
}

void SocketChannel::hang_up() {
  Channel::hang_up();
  socket_.shut_down();
}

void SocketChannel::run(std::span<Exchange> exchanges) {
  Caller caller{exchanges.size()};
  run_for(caller, exchanges);
}

void SocketChannel::run_in_background(Exchange& exchange) {
  Caller caller{.unanswered = 1, .is_in_background = true};
  run_for(caller, {&exchange, 1});
}

std::chrono::nanoseconds SocketChannel::background_wait() const {
  const auto now = std::chrono::steady_clock::now();
  const base::Lock lock(mutex_);
  return now - (broken_ ? now : background_start_.value_or(now));
}

void SocketChannel::run_for(Caller& caller, std::span<Exchange> exchanges) {
  std::vector<Encoded> messages = encode_all(exchanges);
  {
    const base::Lock lock(mutex_);
    if (broken_) {
      fail_lost();
    }
    if (pending_.size() + exchanges.size() + kMostDiscarding >= kNoTag) {
      base::fail(ErrorKind::busy, "too many requests are waiting for {}", socket_.name());
    }
    if (caller.is_in_background) {
      background_start_ = std::chrono::steady_clock::now();
    } else {
      ++call_count_;
    }
    for (size_t i = 0; i < exchanges.size(); ++i) {
      assign_tag({&exchanges[i], &caller}, messages[i]);
    }
  }
  send_all(messages);
  await(caller);
}

void SocketChannel::discard_fid(uint32_t fid) {
  auto clunk = std::make_unique<Exchange>(Exchange{Tclunk{fid}});
  std::vector<Encoded> messages = encode_all({clunk.get(), 1});
  base::Lock lock(mutex_);
  if (broken_ || discarding_ == kMostDiscarding) {
    lock.unlock();
    Channel::discard_fid(fid);
    return;
  }
  ++discarding_;
  Exchange* const exchange = clunk.get();
  assign_tag({exchange, nullptr, std::move(clunk)}, messages[0]);
  lock.unlock();
  send_all(messages);
}

std::vector<SocketChannel::Encoded> SocketChannel::encode_all(
    std::span<const Exchange> exchanges) const {
  std::vector<Encoded> messages;
  for (const Exchange& exchange : exchanges) {
    Encoded& message = messages.emplace_back();
    message.data = encode(kNoTag, exchange.request, message.head);
    if (message.head.size() + message.data.size() > message_size()) {
      base::fail(ErrorKind::name_too_long, "a name is too long for a message size of {}",
                 message_size());
    }
  }
  return messages;
}

void SocketChannel::assign_tag(Pending pending, Encoded& message) {
  if (pending_.empty()) {
    next_tag_ = 0;
  }
  while (next_tag_ == kNoTag || pending_.contains(next_tag_)) {
    ++next_tag_;
  }
  const bool is_version = std::holds_alternative<Tversion>(pending.exchange->request);
  const uint16_t tag = is_version ? kNoTag : next_tag_;
  pending_[tag] = std::move(pending);
  base::store_integer<std::endian::little>(std::span(message.head).first(kHeaderSize).last(2), tag);
}

// A run of small requests goes in one piece. Otherwise this thread could be stuck sending the last
// while the server is stuck sending its large reply to the first, with no one to read it.
void SocketChannel::send_all(std::span<const Encoded> messages) {
  const base::Lock lock(send_mutex_);
  base::Bytes heads;
  try {
    for (const Encoded& message : messages) {
      heads.insert(heads.end(), message.head.begin(), message.head.end());
      if (!message.data.empty() || &message == &messages.back()) {
        socket_.send(heads, message.data);
        heads.clear();
      }
    }
  } catch (const std::exception&) {
    // Waiting then fails too, once no thread can be filling in these exchanges.
    hang_up();
  }
}

void SocketChannel::await(Caller& caller) {
  const base::Lock lock(mutex_);
  caller.is_waiting = !caller.is_in_background;
  bool may_receive = true;
  while (caller.unanswered != 0) {
    if (broken_) {
      fail_lost();
    }
    const uint64_t calls_before = call_count_;
    if (may_receive && !receiving_) {
      receive_for(caller);
    } else if (caller.is_in_background) {
      caller.woken.wait_until(mutex_, std::chrono::steady_clock::now() + kQuietTime);
    } else {
      caller.woken.wait(mutex_);
    }
    may_receive = !caller.is_in_background || call_count_ == calls_before;
  }
}

// One that is in the background takes a single reply.
void SocketChannel::receive_for(Caller& caller) {
  receiving_ = true;
  try {
    do {
      receive_reply();
    } while (caller.unanswered > 0 && !caller.is_in_background);
  } catch (const std::exception&) {
    hang_up();
    broken_ = true;
    for (const auto& [tag, pending] : std::exchange(pending_, {})) {
      if (pending.caller != nullptr) {
        pending.caller->woken.notify_one();
      }
    }
    throw;
  }
  hand_over();
}

// A caller who is still sending takes the work up unasked.
void SocketChannel::hand_over() {
  receiving_ = false;
  for (const auto& [tag, pending] : pending_) {
    if (pending.caller != nullptr && pending.caller->is_waiting) {
      pending.caller->woken.notify_one();
      return;
    }
  }
}

void SocketChannel::receive_reply() {
  std::array<uint8_t, kHeaderSize> header{};
  {
    const base::Unlocked unlocked(mutex_);
    receive_bytes(header);
  }
  const auto found = pending_.find(decode_tag(header));
  if (found == pending_.end()) {
    reject("a reply has the wrong tag");
  }
  Exchange& exchange = *found->second.exchange;
  try {
    const base::Unlocked unlocked(mutex_);
    receive_body(exchange, header, announced_size(header, message_size()));
  } catch (const base::Error& error) {
    if (error.kind() == ErrorKind::invalid) {
      reject(error.what());
    }
    throw;
  }
  if (Caller* const caller = found->second.caller; caller == nullptr) {
    --discarding_;
    free_fid(std::get<Tclunk>(exchange.request).fid);
  } else if (--caller->unanswered == 0) {
    if (caller->is_in_background) {
      background_start_.reset();
    }
    caller->woken.notify_one();
  }
  pending_.erase(found);
}

void SocketChannel::receive_body(Exchange& exchange, base::ByteView header, size_t size) {
  const uint8_t type = header[kSizeFieldSize];
  if (type != type_of(exchange.request) + 1 && type != Rerror::kType && type != Rlerror::kType) {
    base::fail(ErrorKind::invalid, "a reply has the wrong type");
  }
  const bool has_destination = type == Rread::kType && size >= Rread::kDataOffset;
  exchange.storage.resize(has_destination ? Rread::kDataOffset : size);
  base::copy_bytes(header, exchange.storage);
  const base::MutableByteView fields = std::span(exchange.storage).subspan(kHeaderSize);
  receive_bytes(fields);
  if (!has_destination) {
    exchange.reply = decode_reply(exchange.storage);
    return;
  }
  const size_t count = base::load_integer<std::endian::little>(fields);
  if (count != size - Rread::kDataOffset || count > exchange.destination.size()) {
    base::fail(ErrorKind::invalid, "a read brought the wrong number of bytes");
  }
  receive_bytes(exchange.destination.first(count));
  exchange.reply = Rread{exchange.destination.first(count)};
}

void SocketChannel::receive_bytes(base::MutableByteView bytes) {
  if (unread_.empty() && !bytes.empty()) {
    std::optional<size_t> count;
    poll_([&] {
      count = socket_.try_receive(input_);
      return count.has_value();
    });
    unread_ = std::span(input_).first(count ? *count : socket_.receive(input_));
  }
  const size_t buffered = std::min(bytes.size(), unread_.size());
  base::copy_bytes(unread_.first(buffered), bytes);
  unread_ = unread_.subspan(buffered);
  socket_.receive_all(bytes.subspan(buffered));
}

}  // namespace ninep
