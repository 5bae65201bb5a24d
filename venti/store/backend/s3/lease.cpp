#include "venti/store/backend/s3/lease.h"

#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>

#include "base/host.h"
#include "base/text.h"

namespace venti::s3 {
namespace {

constexpr std::chrono::seconds kRenewalInterval{20};
constexpr int64_t kLeaseSeconds = 60;

std::string first_line_of(const char* path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

State::Writer this_process() {
  std::error_code error;
  const std::string boot = first_line_of("/proc/sys/kernel/random/boot_id");
  const std::string space = std::filesystem::read_symlink("/proc/self/ns/pid", error);
  return {base::host_name(), boot.empty() || error ? "" : boot + space, ::getpid(),
          base::random_number()};
}

bool is_known_dead(const State::Writer& writer, const State::Writer& self) {
  return !self.boot.empty() && writer.boot == self.boot && writer.process > 0 &&
         ::kill(static_cast<pid_t>(writer.process), 0) != 0 && errno == ESRCH;
}

}  // namespace

Lease::Lease(Bucket& bucket, base::Log& log) : bucket_(bucket), log_(log), self_(this_process()) {}

Lease::~Lease() {
  renewer_.stop();
  if (!held_ || is_passed_over_ || !bucket_.is_reachable()) {
    return;
  }
  try {
    held_->writer.reset();
    bucket_.put(State::key_of(held_->number), held_->encode());
  } catch (const base::Error& error) {
    log_.warning(fmt::format("{}; another machine can write there in a minute", error.what()));
  }
}

State Lease::acquire(bool is_for_a_disk) {
  const base::Lock lock(mutex_);
  while (true) {
    State newest = State::read_newest(bucket_).value_or(State{});
    const bool is_ours = newest.writer && newest.writer->token == self_.token;
    if (is_passed_over_ || (held_ && !is_ours)) {
      fail_passed_over();
    }
    if (!is_ours) {
      refuse_if_taken(newest);
    }
    ++newest.number;
    newest.serves_a_disk = newest.serves_a_disk || is_for_a_disk;
    if (try_make(std::move(newest))) {
      require_conditional_writes();
      renewer_.run_within(kRenewalInterval);
      return *held_;
    }
  }
}

void Lease::refuse_if_taken(const State& newest) const {
  if (newest.writer && newest.age_seconds < kLeaseSeconds &&
      !is_known_dead(*newest.writer, self_)) {
    base::fail(base::ErrorKind::busy,
               "{} is in use by another writer, process {} on {}; stop that one, or give "
               "--read-only. If it has died, try again in {} s",
               bucket_.name(), newest.writer->process, base::printable(newest.writer->host),
               kLeaseSeconds - newest.age_seconds);
  }
}

bool Lease::try_make(State next) {
  next.writer = self_;
  bucket_.put_if_absent(State::key_of(next.number), next.encode());
  const std::optional<State> found = State::read(bucket_, next.number);
  if (!found) {
    base::fail(base::ErrorKind::unsupported, "{} does not show an object that it has just stored",
               bucket_.name());
  }
  if (!found->writer || found->writer->token != self_.token) {
    return false;
  }
  held_ = found;
  return true;
}

void Lease::require_conditional_writes() {
  if (bucket_.put_if_absent(State::key_of(held_->number), held_->encode())) {
    base::fail(base::ErrorKind::unsupported,
               "the server of {} ignores If-None-Match, so two writers could not be kept apart; "
               "upgrade it",
               bucket_.name());
  }
}

void Lease::confirm() {
  const base::Lock lock(mutex_);
  follow_own_states();
}

// One may have been made by a request that seemed to fail.
void Lease::follow_own_states() {
  while (const std::optional<State> next = State::read(bucket_, held_->number + 1)) {
    if (!next->writer || next->writer->token != self_.token) {
      fail_passed_over();
    }
    held_ = next;
  }
}

// A state in between, so that no upload of an abandoned reclaim can come to count.
uint32_t Lease::begin_revision() {
  const base::Lock lock(mutex_);
  advance(*held_);
  return held_->number + 1;
}

State Lease::commit_revision() {
  const base::Lock lock(mutex_);
  State next = *held_;
  next.revisions.insert(next.number + 1);
  advance(std::move(next));
  return *held_;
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

void Lease::renew() {
  const base::Lock lock(mutex_);
  if (is_passed_over_) {
    return;
  }
  renewer_.run_within(kRenewalInterval);
  try {
    follow_own_states();
    bucket_.put(State::key_of(held_->number), held_->encode());
  } catch (const base::Error& error) {
    // The bucket logs its own outages.
    if (error.kind() != base::ErrorKind::unavailable) {
      log_.error(error.what());
    }
  }
}

}  // namespace venti::s3
