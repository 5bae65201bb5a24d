#include "ninep/server/local_channel.h"

#include <utility>

#include "ninep/codec/codec.h"
#include "ninep/codec/text.h"
#include "ninep/server/wire_error.h"

namespace ninep {

LocalChannel::LocalChannel(std::shared_ptr<Service> service, const Limits& limits,
                           std::shared_ptr<LockTable> locks, std::shared_ptr<ChangeFeed> changes,
                           Monitor& monitor, base::Log& log)
    : Channel("this server", kMaxExtendedMessageSize),
      service_(std::move(service)),
      monitor_(monitor),
      log_(log),
      session_(limits, {}, std::move(locks)),
      watcher_(std::move(changes), [this] { wake(); }) {
  const Tversion version{message_size(), std::string(kExtendedVersion)};
  note_agreement(std::get<Rversion>(session_.negotiate(version)));
  ++monitor_.connections;
}

void LocalChannel::run(std::span<Exchange> exchanges) {
  for (Exchange& exchange : exchanges) {
    if (has_ended()) {
      fail_lost();
    }
    if (is_one_of<Twatch>(exchange.request)) {
      exchange.reply = await_changes();
      continue;
    }
    const Monitor::Clock::time_point arrival = Monitor::Clock::now();
    if (monitor_.logs_messages) {
      log_.info("<- " + describe(0, exchange.request));
    }
    try {
      exchange.reply = answer(exchange);
    } catch (const base::Error& error) {
      exchange.reply = numbered_error(error);
    }
    monitor_.count_request(type_of(exchange.request), is_failure(exchange.reply), arrival);
    if (monitor_.logs_messages) {
      log_.info("-> " + describe(0, exchange.reply));
    }
  }
}

void LocalChannel::hang_up() {
  Channel::hang_up();
  wake();
}

void LocalChannel::wake() {
  const base::Lock lock(wake_mutex_);
  is_woken_ = true;
  woken_.notify_all();
}

Reply LocalChannel::await_changes() {
  while (!has_ended()) {
    if (std::optional<Rwatch> news = watcher_.take()) {
      return std::move(*news);
    }
    const base::Lock lock(wake_mutex_);
    while (!std::exchange(is_woken_, false)) {
      woken_.wait(wake_mutex_);
    }
  }
  fail_lost();
}

Reply LocalChannel::answer(Exchange& exchange) {
  const base::Lock lock(mutex_);
  Operation operation = session_.admit(exchange.request);
  std::optional<Reply> reply = session_.answer(operation);
  if (reply) {
    return std::move(*reply);
  }
  if (const uint32_t* count = read_count(operation.request)) {
    exchange.storage.resize(exchange.destination.empty() ? *count : 0);
    operation.read_buffer =
        exchange.destination.empty() ? exchange.storage : exchange.destination.first(*count);
  }
  try {
    const base::Unlocked unlocked(mutex_);
    reply = watcher_.perform(operation, *service_, base::Wait::yes);
  } catch (const std::exception& error) {
    reply = failure_of(operation, error, log_);
  }
  session_.complete(operation);
  return std::move(*reply);
}

}  // namespace ninep
