#include "venti/store/backend/s3/lease.h"

#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <sstream>
#include <utility>

#include "base/host.h"
#include "base/text.h"

namespace venti::s3 {
namespace {

constexpr int64_t kLeaseSeconds = 60;

std::string first_line_of(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

// In the kernel's ticks. Empty if there is no such process, or it has ended.
std::string start_of_process(int64_t process) {
  constexpr size_t kStartField = 19;
  const std::string line = first_line_of(fmt::format("/proc/{}/stat", process));
  std::istringstream rest(line.substr(line.rfind(')') + 1));
  const std::vector<std::string> fields{std::istream_iterator<std::string>(rest), {}};
  return fields.size() > kStartField && fields[0] != "Z" ? fields[kStartField] : "";
}

State::Writer this_process() {
  std::error_code error;
  const std::string boot = first_line_of("/proc/sys/kernel/random/boot_id");
  const std::string space = std::filesystem::read_symlink("/proc/self/ns/pid", error);
  return {base::host_name(), boot.empty() || error ? "" : boot + space, ::getpid(),
          base::random_number(), start_of_process(::getpid())};
}

bool is_known_dead(const State::Writer& writer, const State::Writer& self) {
  return !self.boot.empty() && writer.boot == self.boot && writer.process > 0 &&
         ::kill(static_cast<pid_t>(writer.process), 0) != 0 && errno == ESRCH;
}

bool is_known_alive(const State::Writer& writer, const State::Writer& self) {
  return !self.boot.empty() && writer.boot == self.boot && writer.process != self.process &&
         !writer.started.empty() && start_of_process(writer.process) == writer.started;
}

}  // namespace

Lease::Lease(Bucket& bucket, base::Log& log, std::chrono::milliseconds renewal_period)
    : bucket_(bucket), log_(log), renewal_period_(renewal_period), self_(this_process()) {}

Lease::~Lease() {
  renewer_.stop();
  if (!held_ || is_passed_over_ || may_return_ || !bucket_.trouble().empty()) {
    return;
  }
  try {
    held_->writer.reset();
    bucket_.put(State::key_of(held_->number), held_->encode());
  } catch (const base::Error& error) {
    log_.warning(fmt::format("{}; another machine can write there in a minute", error.what()));
  }
}

State Lease::acquire(bool is_for_a_disk, uint32_t likely_newest) {
  const base::Lock lock(mutex_);
  while (true) {
    State newest = State::read_newest(bucket_, held_ ? held_->number : likely_newest);
    const bool is_ours = newest.writer && newest.writer->token == self_.token;
    const bool may_take =
        !held_ || is_ours || (may_return_ && newest.revisions == held_->revisions);
    if (is_passed_over_ || !may_take) {
      fail_passed_over();
    }
    if (!is_ours) {
      refuse_if_taken(newest);
    }
    ++newest.number;
    newest.serves_a_disk = newest.serves_a_disk || is_for_a_disk;
    if (try_make(std::move(newest))) {
      may_return_ = false;
      require_conditional_writes();
      return *held_;
    }
  }
}

void Lease::refuse_if_taken(const State& newest) const {
  if (!newest.writer || is_known_dead(*newest.writer, self_)) {
    return;
  }
  const std::string who =
      fmt::format("process {} on {}", newest.writer->process, base::printable(newest.writer->host));
  const bool is_alive = is_known_alive(*newest.writer, self_);
  if (is_alive || newest.age_seconds < kLeaseSeconds) {
    base::fail(base::ErrorKind::busy,
               "{} is in use by another writer, {}; stop that one, or give --read-only{}",
               bucket_.name(), who,
               is_alive ? ""
                        : fmt::format(". If it has died, try again in {} s",
                                      kLeaseSeconds - newest.age_seconds));
  }
  log_.warning(
      fmt::format("taking {} over from {}, which has died or is idle", bucket_.name(), who));
}

bool Lease::try_make(State next) {
  next.writer = self_;
  next.id = base::random_number();
  if (!bucket_.put_if_absent(State::key_of(next.number), next.encode())) {
    next = State::read(bucket_, next.number);
  }
  if (!next.writer || next.writer->token != self_.token) {
    return false;
  }
  held_ = std::move(next);
  wake();
  return true;
}

void Lease::require_conditional_writes() {
  try {
    has_conditional_writes_ = has_conditional_writes_ ||
                              !bucket_.put_if_absent(State::key_of(held_->number), held_->encode());
  } catch (const base::Error& error) {
    // A policy that forbids overwriting does as well.
    if (error.kind() != base::ErrorKind::permission) {
      throw;
    }
    has_conditional_writes_ = true;
  }
  if (!has_conditional_writes_) {
    base::fail(base::ErrorKind::unsupported,
               "the server of {} ignores If-None-Match, so two writers could not be kept apart; "
               "upgrade it, or choose a provider that has conditional writes",
               bucket_.name());
  }
}

Lease::Use Lease::use(bool has_unsynced) {
  Use use = use_;
  was_used_ = true;
  if (is_awake_) {
    return use;
  }
  const base::Lock lock(mutex_);
  if (const std::optional<State> other = is_awake_ ? std::nullopt : find_successor()) {
    if (has_unsynced || other->revisions != held_->revisions) {
      fail_passed_over();
    }
    may_return_ = true;
    return nullptr;
  }
  if (!is_awake_) {
    try_rewrite_state();
    wake();
  }
  return use;
}

void Lease::wake() {
  is_awake_ = true;
  renewer_.run_within(renewal_period_);
}

void Lease::confirm() {
  const base::Lock lock(mutex_);
  require_no_successor();
}

State Lease::state() const {
  const base::Lock lock(mutex_);
  return held_.value();
}

// A state of our own may have been made by a request that seemed to fail.
std::optional<State> Lease::find_successor() {
  if (is_passed_over_) {
    fail_passed_over();
  }
  const uint32_t newest = State::newest_number(bucket_, held_.value().number);
  if (newest == 0) {
    base::fail(base::ErrorKind::damaged, "{} does not list {}, which it has stored", bucket_.name(),
               State::key_of(held_->number));
  }
  if (newest == held_->number) {
    return std::nullopt;
  }
  State next = State::read(bucket_, newest);
  if (!next.writer || next.writer->token != self_.token) {
    return next;
  }
  held_ = std::move(next);
  return std::nullopt;
}

void Lease::require_no_successor() {
  if (find_successor()) {
    fail_passed_over();
  }
}

// A state in between, so that no upload of an abandoned rewrite can come to count.
Lease::Revision Lease::begin_revision() {
  const base::Lock lock(mutex_);
  require_no_successor();
  State next = *held_;
  const bool was_swept = std::exchange(next.is_swept, false);
  held_->is_swept = false;
  advance(std::move(next));
  return {held_->number + 1, was_swept};
}

void Lease::commit_revision(uint32_t number) {
  const base::Lock lock(mutex_);
  if (held_->number + 1 == number) {
    State next = *held_;
    next.revisions.insert(number);
    advance(std::move(next));
  }
  if (!held_->revisions.contains(number)) {
    base::fail(base::ErrorKind::busy, "another rewrite of {} has come in between", bucket_.name());
  }
}

void Lease::note_swept() {
  const base::Lock lock(mutex_);
  held_->is_swept = true;
}

void Lease::advance(State next) {
  ++next.number;
  if (!try_make(std::move(next))) {
    fail_passed_over();
  }
}

void Lease::fail_passed_over() {
  is_passed_over_ = true;
  base::fail(base::ErrorKind::busy,
             "another writer has taken over {} while this one was silent; stop one, and restart "
             "the other",
             bucket_.name());
}

// A key that may not overwrite can do without: others then merely need not wait.
void Lease::try_rewrite_state() {
  try {
    bucket_.put(State::key_of(held_->number), held_->encode());
    is_renewal_refused_ = false;
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    if (!std::exchange(is_renewal_refused_, true)) {
      log_.warning(fmt::format("cannot renew the lease: {}", error.what()));
    }
  }
}

void Lease::renew() {
  const base::Lock lock(mutex_);
  // In this order, a caller of `use` either is seen here or finds it asleep.
  is_awake_ = false;
  if (is_passed_over_ || (!was_used_.exchange(false) && use_.use_count() == 1)) {
    return;
  }
  wake();
  try {
    require_no_successor();
    try_rewrite_state();
  } catch (const base::Error& error) {
    // The bucket logs its own troubles.
    if (bucket_.trouble().empty()) {
      log_.error(error.what());
    }
  }
}

}  // namespace venti::s3
