#include "ninep/fuse/server_link.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <utility>

#include "base/text.h"

namespace ninep::fuse {
namespace {

constexpr std::chrono::seconds kLeaseRenewalPeriod{10};
// Twice what the server takes to flush a change of its own accord.
constexpr std::chrono::seconds kFlushTime{10};
constexpr std::chrono::milliseconds kRedialPeriod{100};
constexpr std::chrono::seconds kRedialPeriodAfterPatience{2};

constexpr std::chrono::milliseconds kSlowRoundTrip{5};
constexpr int kRoundTripSamples = 3;

// Far longer than a Twatch takes to reach the server.
constexpr std::chrono::seconds kSettlingTime{1};

// A busy machine delays some replies, and a long link all.
bool is_always_slow(const PosixClient& client) {
  for (int sample = 0; sample < kRoundTripSamples; ++sample) {
    const auto start = std::chrono::steady_clock::now();
    client.renew_lease();
    if (std::chrono::steady_clock::now() - start < kSlowRoundTrip) {
      return false;
    }
  }
  return true;
}

[[noreturn]] void fail_to_attach(const base::Error& error, const MountSettings& settings) {
  // The dialect carries no reason.
  const char* hint = "";
  if (error.kind() == base::ErrorKind::permission) {
    hint =
        "; over plain TCP the server needs --trust-names, and over tls! the certificate must be "
        "that user's";
  } else if (error.kind() == base::ErrorKind::not_found) {
    hint = "; a tree is named like main/active";
  }
  base::fail(error.kind(), "cannot attach to '{}' as {}: {}{}", base::printable(settings.tree),
             settings.user, error.what(), hint);
}

}  // namespace

ServerLink::ServerLink(MountSource source, MountSettings settings, base::Log& log)
    : source_(std::move(source)),
      settings_(std::move(settings)),
      log_(log),
      connection_(connect()) {
  if (source_.dial) {
    keeper_ = std::thread([this] { keep_connected(); });
  }
}

ServerLink::~ServerLink() {
  stop();
  if (keeper_.joinable()) {
    keeper_.join();
  }
}

PosixClient ServerLink::dial() {
  base::Socket socket = source_.dial();
  {
    const base::Lock lock(mutex_);
    if (is_stopped_) {
      socket.shut_down();
    }
    newest_socket_ = base::Descriptor(::fcntl(socket.descriptor(), F_DUPFD_CLOEXEC, 0));
  }
  return PosixClient::extended(std::move(socket));
}

ServerLink::Connection ServerLink::connect() {
  const PosixClient client = source_.dial ? dial() : PosixClient(source_.local);
  try {
    auto [top, run] = client.mount(settings_.user, ::geteuid(), settings_.tree);
    if (!top.qid().is_directory()) {
      base::fail(base::ErrorKind::not_directory, "it is not a directory");
    }
    is_slow_ = source_.dial && client.is_extended() && is_always_slow(client);
    return {client, std::move(run)};
  } catch (const base::Error& error) {
    fail_to_attach(error, settings_);
  }
}

RemotePosixFile ServerLink::attach(uint32_t uid) const {
  base::Lock lock(mutex_);
  const PosixClient client = connection_.client;
  lock.unlock();
  return client.mount(uid == ::geteuid() ? settings_.user : "", uid, settings_.tree).first;
}

ServerRun ServerLink::run() const {
  const base::Lock lock(mutex_);
  return connection_.run;
}

// While a Twatch waits, the server answers it at the first change, and so before any later reply.
bool ServerLink::has_heard_everything() const {
  base::Lock lock(mutex_);
  const PosixClient client = connection_.client;
  lock.unlock();
  return client.time_without_changes() > kSettlingTime;
}

bool ServerLink::await_connection(const Call& call) {
  const base::Lock lock(mutex_);
  while (!connection_.client.is_connected()) {
    if (!lost_at_) {
      lost_at_ = Clock::now();
      changed_.notify_all();
    }
    if (is_stopped_ || !source_.dial || call.is_abandoned() ||
        Clock::now() >= *lost_at_ + settings_.patience) {
      return false;
    }
    changed_.wait_until(mutex_, Clock::now() + kRedialPeriod);
  }
  return !call.is_abandoned();
}

std::optional<PosixClient> ServerLink::await_extended_client() {
  const base::Lock lock(mutex_);
  // The keeper may not have seen yet that the connection is lost.
  changed_.notify_all();
  while (!is_stopped_ && !(connection_.client.is_connected() && connection_.client.is_extended())) {
    changed_.wait(mutex_);
  }
  return is_stopped_ ? std::nullopt : std::optional(connection_.client);
}

void ServerLink::notice_hang_up() {
  const base::Lock lock(mutex_);
  pollfd watched{.fd = newest_socket_.get(), .events = POLLRDHUP, .revents = 0};
  if (::poll(&watched, 1, 0) > 0) {
    connection_.client.hang_up();
  }
}

// A server in this process takes the mount with it.
void ServerLink::note_change(uint64_t node) {
  if (source_.dial) {
    unsynced_.note_change(node);
  }
}

void ServerLink::stop() {
  const base::Lock lock(mutex_);
  is_stopped_ = true;
  connection_.client.hang_up();
  if (newest_socket_.valid()) {
    ::shutdown(newest_socket_.get(), SHUT_RDWR);
  }
  changed_.notify_all();
}

void ServerLink::keep_connected() {
  const base::Lock lock(mutex_);
  while (!is_stopped_) {
    if (!connection_.client.is_connected()) {
      reconnect();
    } else if (!changed_.wait_until(mutex_, Clock::now() + kLeaseRenewalPeriod)) {
      renew_lease();
    }
  }
}

void ServerLink::renew_lease() {
  const PosixClient client = connection_.client;
  const base::Unlocked unlocked(mutex_);
  try {
    const Clock::time_point alive = Clock::now();
    client.renew_lease();
    unsynced_.note_synced(alive - kFlushTime);
  } catch (const base::Error&) {
    client.hang_up();
  }
}

// A server without our dialect does not say which run it is.
void ServerLink::note_run(const ServerRun& run) {
  const uint64_t last = connection_.run.id;
  if (last != 0 && last == run.last_clean) {
    unsynced_.note_synced(Clock::now());
  } else if (last == 0 || last != run.id) {
    unsynced_.note_crash();
  }
}

void ServerLink::reconnect() {
  lost_at_ = lost_at_.value_or(Clock::now());
  log_.warning(fmt::format("lost the connection to the server; calls wait {} s for it",
                           settings_.patience.count()));
  for (bool has_given_up = false; !is_stopped_;) {
    try {
      Connection made = [this] {
        mutex_.assert_held();
        const base::Unlocked unlocked(mutex_);
        return connect();
      }();
      note_run(made.run);
      connection_ = std::move(made);
      if (is_stopped_) {
        connection_.client.hang_up();
      }
      lost_at_.reset();
      changed_.notify_all();
      log_.info("connected to the server again");
      return;
    } catch (const base::Error& error) {
      if (Clock::now() >= *lost_at_ + settings_.patience && !std::exchange(has_given_up, true)) {
        log_.error(fmt::format("calls fail until the server is back: {}", error.what()));
      }
    }
    changed_.wait_until(mutex_,
                        Clock::now() + (has_given_up ? kRedialPeriodAfterPatience : kRedialPeriod));
  }
}

}  // namespace ninep::fuse
