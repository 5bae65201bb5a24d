#include "venti/net/session.h"

#include <algorithm>

namespace venti::net {
namespace {

// Enough to spread the cost of reaching a worker, and few enough that a client with all its tags in
// use keeps many workers busy.
constexpr size_t kFullBatchRequests = 16;

bool needs_store(RequestType type) {
  return type == RequestType::read || type == RequestType::write || type == RequestType::sync;
}

// Leaves out those that are malformed, since their tags cannot be trusted.
std::vector<Request> decode_requests(Version version, base::ByteView frames) {
  std::vector<Request> requests;
  while (!frames.empty()) {
    const base::ByteView frame = frames.first(frame_size(version, frames));
    frames = frames.subspan(frame.size());
    try {
      requests.push_back(decode_request(version, frame));
    } catch (const base::Error&) {
      continue;
    }
  }
  return requests;
}

}  // namespace

Session::Session(base::Connection& connection, const Service& service)
    : connection_(connection), service_(service) {
  connection_.send(base::bytes_of(greeting("04:02")));
}

size_t Session::message_size(base::ByteView start) const {
  if (stage_ == Stage::greeting) {
    return greeting_size(start);
  }
  if (bytes_to_skip_ > 0) {
    return std::clamp<size_t>(start.size(), 1, bytes_to_skip_);
  }
  const size_t size = frame_size(version_, start);
  if (size > length_width(version_) + kMaxBodySize) {
    return header_size();
  }
  return stage_ == Stage::serving ? std::max(size, run_size(start)) : size;
}

// Of the whole frames at the start that are of the first one's type.
size_t Session::run_size(base::ByteView start) const {
  const size_t type_offset = length_width(version_);
  const size_t limit = std::min(kFullBatchRequests, kTagCount - in_flight_);
  base::ByteView rest = start;
  for (size_t count = 0; count < limit; ++count) {
    const size_t size = frame_size(version_, rest);
    if (size > std::min(rest.size(), type_offset + kMaxBodySize) || size < header_size() ||
        rest[type_offset] != start[type_offset]) {
      break;
    }
    rest = rest.subspan(size);
  }
  return start.size() - rest.size();
}

void Session::handle(base::ByteView message) {
  if (stage_ == Stage::greeting) {
    accept_greeting(message);
  } else if (stage_ == Stage::hello) {
    accept_hello(decode_request(version_, message));
  } else if (bytes_to_skip_ > 0) {
    bytes_to_skip_ -= message.size();
  } else if (frame_size(version_, message) > message.size()) {
    refuse_oversized(message);
  } else {
    serve(message);
  }
}

void Session::accept_greeting(base::ByteView line) {
  const std::vector<Version> versions = offered_versions(line);
  if (versions.empty()) {
    base::fail(base::ErrorKind::unsupported, "the client offers no known version");
  }
  version_ = versions.front();
  stage_ = Stage::hello;
}

void Session::accept_hello(const Request& request) {
  if (request.type != RequestType::hello || request.tag != 0 ||
      request.version != name_of(version_)) {
    base::fail(base::ErrorKind::invalid, "the client did not begin with a proper hello");
  }
  send({.answers = RequestType::hello, .payload = hello_reply_payload()});
  stage_ = Stage::serving;
}

// Such a frame is never held in memory.
void Session::refuse_oversized(base::ByteView header) {
  bytes_to_skip_ = frame_size(version_, header) - header.size();
  if (static_cast<RequestType>(header[length_width(version_)]) == RequestType::write) {
    send({.tag = header.back(), .error = "lump too large"});
  }
}

void Session::serve(base::ByteView frames) {
  base::Buffer memory = connection_.keep(frames);
  std::vector<Request> requests = decode_requests(version_, frames);
  if (requests.empty() || !needs_store(requests.front().type)) {
    for (const Request& request : requests) {
      answer_at_once(request);
    }
    return;
  }
  Batch batch(service_, keep_list_, version_, std::move(requests), std::move(memory));
  // The batch keeps the old hold until the pin is stored.
  if (batch.writes_a_pin()) {
    keep_list_ = service_.store.open_keep_list();
  }
  if (batch.try_run()) {
    connection_.send(batch.replies());
    return;
  }
  in_flight_ += batch.size();
  if (batch.type() == RequestType::write) {
    queue_writes(std::move(batch));
    return;
  }
  const uint64_t number = next_number_++;
  const auto shared = std::make_shared<Batch>(std::move(batch));
  if (shared->type() == RequestType::sync && follows_a_write(number)) {
    behind_writes_.emplace(number, shared);
  } else {
    start(number, shared);
  }
}

// While every processor has a batch, writes gather into larger ones, which wake fewer workers.
void Session::queue_writes(Batch batch) {
  const bool joins_last = !queued_writes_.empty() &&
                          queued_writes_.back().first + 1 == next_number_ &&
                          queued_writes_.back().second->size() < kFullBatchRequests &&
                          queued_writes_.back().second->can_absorb(batch);
  if (joins_last) {
    queued_writes_.back().second->absorb(std::move(batch));
    return;
  }
  const uint64_t number = next_number_++;
  unfinished_writes_.insert(number);
  queued_writes_.emplace_back(number, std::make_shared<Batch>(std::move(batch)));
  carry_on();
}

void Session::answer_at_once(const Request& request) {
  if (request.type == RequestType::ping) {
    send({.answers = RequestType::ping, .tag = request.tag});
  } else if (request.type == RequestType::goodbye) {
    stage_ = Stage::leaving;
    carry_on();
  } else {
    send({.tag = request.tag, .error = "unknown request"});
  }
}

void Session::send(const Reply& reply) {
  base::Bytes frame;
  encode_reply(version_, reply, frame);
  connection_.send(frame);
}

bool Session::follows_a_write(uint64_t number) const {
  return !unfinished_writes_.empty() && *unfinished_writes_.begin() < number;
}

// Reads do not wait for earlier writes, but are tried again after them if a block was missing.
void Session::start(uint64_t number, const std::shared_ptr<Batch>& batch) {
  const bool overtakes = follows_a_write(number);
  connection_.offload([running = batch.get()] { running->run(); },
                      [this, number, batch, overtakes] {
                        if (overtakes && batch->missed_a_block()) {
                          behind_writes_.emplace(number, batch);
                        } else {
                          finish(number, *batch);
                        }
                        carry_on();
                      });
}

void Session::finish(uint64_t number, const Batch& batch) {
  unfinished_writes_.erase(number);
  in_flight_ -= batch.size();
  connection_.send(batch.replies());
}

void Session::carry_on() {
  while (!abandoned_ && !queued_writes_.empty() &&
         unfinished_writes_.size() - queued_writes_.size() < base::processor_count()) {
    start(queued_writes_.front().first, queued_writes_.front().second);
    queued_writes_.pop_front();
  }
  while (!abandoned_ && !behind_writes_.empty() &&
         !follows_a_write(behind_writes_.begin()->first)) {
    const auto next = behind_writes_.extract(behind_writes_.begin());
    start(next.key(), next.mapped());
  }
  if (stage_ == Stage::leaving && in_flight_ == 0) {
    connection_.close();
  }
}

}  // namespace venti::net
