#include "venti/net/link.h"

#include <poll.h>

#include <algorithm>

namespace venti::net {
namespace {

// Every server speaks it and every block fits it. Offering no other leaves nothing to disagree on.
constexpr Version kClientVersion = Version::v02;

constexpr size_t kFullQueueBytes = 128 * base::kKiB;

}  // namespace

Link::Link(const base::Address& address, base::SocketWaiter& waiter, Deadline deadline)
    : socket_waiter_(waiter),
      socket_(dial_until(address, waiter, deadline)),
      output_(base::to_bytes(base::bytes_of(greeting(name_of(kClientVersion))))) {
  if (address.network == base::Network::tls) {
    socket_.start_tls(base::TlsCredentials::load(), address.name);
    shake_hands(deadline);
  }
  expect_greeting(deadline);
  say_hello(deadline);
}

void Link::shake_hands(Deadline deadline) {
  while (const int events = socket_.continue_handshake()) {
    if (Deadline::clock::now() >= deadline) {
      base::fail(base::ErrorKind::unavailable, "{} does not answer in TLS", socket_.name());
    }
    socket_waiter_.await(socket_.descriptor(), events, deadline);
  }
}

void Link::expect_greeting(Deadline deadline) {
  while (greeting_size(input_.bytes()) > input_.bytes().size()) {
    transfer(deadline);
  }
  const base::ByteView line = input_.bytes().first(greeting_size(input_.bytes()));
  if (std::ranges::count(offered_versions(line), kClientVersion) == 0) {
    base::fail(base::ErrorKind::unsupported, "the server does not speak version {}",
               name_of(kClientVersion));
  }
  input_.consume(line.size());
}

void Link::say_hello(Deadline deadline) {
  queue({.type = RequestType::hello, .version = name_of(kClientVersion)});
  const auto check = [](const Reply& reply) {
    if (reply.answers != RequestType::hello) {
      base::fail(base::ErrorKind::invalid, "the server refused our hello: {}",
                 reply.error.value_or("its reply makes no sense"));
    }
  };
  while (!take_replies(check)) {
    transfer(deadline);
  }
}

bool Link::has_room() const {
  return output_.size() < kFullQueueBytes;
}

void Link::queue(const Request& request) {
  encode_request(kClientVersion, request, output_);
}

void Link::transfer(std::optional<Deadline> deadline) {
  size_t sent = 0;
  if (!output_.empty()) {
    const base::ByteView waiting = output_;
    sent = socket_.try_send({&waiting, 1});
    output_.erase(output_.begin(), output_.begin() + static_cast<ptrdiff_t>(sent));
  }
  const int wanted = output_.empty() ? POLLIN : POLLIN | POLLOUT;
  const bool goes_on = sent > 0 || socket_.has_buffered_input();
  const int events =
      goes_on ? POLLIN : socket_waiter_.await(socket_.descriptor(), wanted, deadline);
  const size_t held = input_.bytes().size();
  if ((events & ~POLLOUT) != 0 && !input_.receive(socket_, held + 1)) {
    base::fail(base::ErrorKind::unavailable, "lost the connection to {}: it hung up",
               socket_.name());
  }
  if (input_.bytes().size() == held && deadline && Deadline::clock::now() >= *deadline) {
    base::fail(base::ErrorKind::unavailable, "{} did not answer in time", socket_.name());
  }
}

bool Link::take_replies(const std::function<void(const Reply&)>& take) {
  bool any = false;
  while (true) {
    const size_t size = frame_size(kClientVersion, input_.bytes());
    if (size > input_.bytes().size()) {
      return any;
    }
    take(decode_reply(kClientVersion, input_.bytes().first(size)));
    input_.consume(size);
    any = true;
  }
}

}  // namespace venti::net
