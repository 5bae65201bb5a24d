#include "ninep/server/dispatcher.h"

#include <cerrno>
#include <utility>

#include "base/text.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/misuse.h"
#include "ninep/codec/text.h"
#include "ninep/server/wire_error.h"

namespace ninep {

Dispatcher::Dispatcher(base::Connection& connection, std::shared_ptr<Service> service,
                       const Limits& limits, ListenOptions options,
                       std::shared_ptr<LockTable> locks, std::shared_ptr<ChangeFeed> changes,
                       Monitor& monitor, base::Log& log)
    : connection_(connection),
      service_(std::move(service)),
      limits_(limits),
      monitor_(monitor),
      log_(log),
      session_(limits, options, std::move(locks)),
      watcher_(std::move(changes), connection.waker([this] { answer_watch(); })) {
  ++monitor_.connections;
}

size_t Dispatcher::message_size(base::ByteView start) const {
  if (start.size() < kSizeFieldSize) {
    return kHeaderSize;
  }
  return announced_size(start, session_.message_size());
}

bool Dispatcher::ready() const {
  return !reset_ && jobs_.size() < monitor_.waiting_limit &&
         waiting_bytes_ < limits_.waiting_bytes && waiting_read_bytes_ < limits_.waiting_read_bytes;
}

void Dispatcher::handle(base::ByteView message) {
  const uint16_t tag = decode_tag(message);
  session_.renew_lease();
  try {
    dispatch(tag, decode_request(message));
  } catch (const base::Error& error) {
    send(tag, refusal(error));
  }
}

void Dispatcher::abandon() {
  for (Job& job : jobs_) {
    cancel(job);
  }
  job_of_tag_.clear();
  watch_tag_.reset();
}

void Dispatcher::dispatch(uint16_t tag, Request request) {
  if (monitor_.logs_messages) {
    log_.info("<- " + describe(tag, request));
  }
  if (auto* version = std::get_if<Tversion>(&request)) {
    abandon();
    reset_ = {tag, std::move(*version)};
    reset_if_quiet();
  } else if (job_of_tag_.contains(tag) || watch_tag_ == tag) {
    throw Misuse(EPROTO, "protocol botch: duplicate tag");
  } else if (const auto* flushing = std::get_if<Tflush>(&request)) {
    flush(tag, flushing->old_tag);
  } else {
    start(tag, session_.admit(std::move(request)));
  }
}

void Dispatcher::start(uint16_t tag, Operation operation) {
  if (is_one_of<Twatch>(operation.request)) {
    require(!watch_tag_, EBUSY, "protocol botch: a watch is waiting already");
    watch_tag_ = tag;
    answer_watch();
    return;
  }
  const Monitor::Clock::time_point arrival = Monitor::Clock::now();
  if (const std::optional<Reply> reply = session_.answer(operation)) {
    count(operation, *reply, arrival);
    send(tag, *reply);
    return;
  }
  base::Buffer buffer;
  if (const uint32_t* size = read_count(operation.request)) {
    buffer = connection_.take_buffer(Rread::kDataOffset + *size);
    operation.read_buffer = buffer.bytes().subspan(Rread::kDataOffset, *size);
  }
  if (const std::optional<Reply> reply = attempt(operation, base::Wait::no)) {
    count(operation, *reply, arrival);
    session_.complete(operation);
    send(tag, *reply, std::move(buffer));
    return;
  }
  if (base::ByteView* data = written_data(operation.request)) {
    buffer = connection_.keep(*data);
  }
  defer(tag, std::move(operation), arrival, std::move(buffer));
}

void Dispatcher::answer_watch() {
  if (std::optional<Rwatch> news = watch_tag_ ? watcher_.take() : std::nullopt) {
    send(*std::exchange(watch_tag_, std::nullopt), std::move(*news));
  }
}

void Dispatcher::defer(uint16_t tag, Operation operation, Monitor::Clock::time_point arrival,
                       base::Buffer buffer) {
  bytes_waiting_like(operation) += buffer.size();
  const auto job =
      jobs_.emplace(jobs_.end(), tag, std::move(operation), arrival, std::move(buffer));
  job_of_tag_[tag] = &*job;
  monitor_.times_workers_busy += ++monitor_.waiting > monitor_.worker_limit ? 1 : 0;
  monitor_.times_queue_full += ready() ? 0 : 1;
  connection_.offload(
      [this, job] {
        if (!job->cancelled) {
          job->reply = attempt(job->operation, base::Wait::yes);
        }
      },
      [this, job] { finish(job); });
}

// Returns nothing if the operation would wait.
std::optional<Reply> Dispatcher::attempt(Operation& operation, base::Wait wait) {
  try {
    return watcher_.perform(operation, *service_, wait);
  } catch (const base::WouldWait&) {
    base::invariant(wait == base::Wait::no, "a call that may wait does so");
    return std::nullopt;
  } catch (const std::exception& error) {
    return failure_of(operation, error, log_);
  }
}

size_t& Dispatcher::bytes_waiting_like(const Operation& operation) {
  return operation.read_buffer.empty() ? waiting_bytes_ : waiting_read_bytes_;
}

// For a request that the protocol itself turns down.
Reply Dispatcher::refusal(const base::Error& error) const {
  if (session_.is_posix()) {
    return numbered_error(error);
  }
  return verbatim_error(error);
}

void Dispatcher::finish(std::list<Job>::iterator job) {
  bytes_waiting_like(job->operation) -= job->buffer.size();
  --monitor_.waiting;
  if (!job->cancelled) {
    count(job->operation, *job->reply, job->arrival);
    session_.complete(job->operation);
    send(job->tag, *job->reply, std::move(job->buffer));
    release_tags(*job);
  }
  jobs_.erase(job);
  reset_if_quiet();
}

void Dispatcher::count(const Operation& operation, const Reply& reply,
                       Monitor::Clock::time_point arrival) {
  monitor_.count_request(type_of(operation.request), is_failure(reply), arrival);
}

// A request that changes a file may be past stopping, so its reply must come first.
void Dispatcher::flush(uint16_t tag, uint16_t old_tag) {
  if (watch_tag_ == old_tag) {
    watch_tag_.reset();
  }
  const auto found = job_of_tag_.find(old_tag);
  if (found == job_of_tag_.end()) {
    send(tag, Rflush{});
    return;
  }
  Job& job = *found->second;
  job.flush_tags.push_back(tag);
  job_of_tag_[tag] = &job;
  if (only_looks(job.operation)) {
    cancel(job);
    release_tags(job);
  }
}

void Dispatcher::cancel(Job& job) {
  job.cancelled = true;
  session_.cancel(job.operation);
}

void Dispatcher::release_tags(const Job& job) {
  job_of_tag_.erase(job.tag);
  for (const uint16_t tag : job.flush_tags) {
    job_of_tag_.erase(tag);
    send(tag, Rflush{});
  }
}

// Waiting keeps a write of the old session from landing on top of one of the new.
void Dispatcher::reset_if_quiet() {
  if (reset_ && jobs_.empty()) {
    send(reset_->tag, session_.negotiate(reset_->request));
    reset_.reset();
  }
}

// The data of a read is already in its place in `buffer`.
void Dispatcher::send(uint16_t tag, const Reply& reply, base::Buffer buffer) {
  if (monitor_.logs_messages) {
    log_.info("-> " + describe(tag, reply));
  }
  base::ByteView data;
  try {
    data = encode(tag, reply, head_);
    if (head_.size() + data.size() > session_.message_size()) {
      base::fail(base::ErrorKind::too_large, "the reply is too long for a message size of {}",
                 session_.message_size());
    }
  } catch (const base::Error& error) {
    data = encode(tag, refusal(error), head_);
  }
  if (data.empty()) {
    connection_.send(head_);
  } else {
    base::copy_bytes(head_, buffer.bytes());
    connection_.send(std::move(buffer), head_.size() + data.size());
  }
}

}  // namespace ninep
