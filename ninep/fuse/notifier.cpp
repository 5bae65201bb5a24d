#include "ninep/fuse/notifier.h"

#include <algorithm>
#include <iterator>
#include <map>
#include <utility>

#include "ninep/fuse/newer_kernels.h"

namespace ninep::fuse {
namespace {

// A name waits for the lock of its directory, which a stalled request may hold.
constexpr size_t kMostExpiryThreads = 64;
constexpr std::chrono::milliseconds kPatience{500};

// The kernel takes a reply in some time after it was sent, and so may undo an expiry that came in
// between. So each is made again, one or two of these later.
constexpr std::chrono::milliseconds kRepeatPeriod{250};

void append(Outdated& to, Outdated from) {
  std::ranges::move(from.attributes, std::back_inserter(to.attributes));
  std::ranges::move(from.names, std::back_inserter(to.names));
  std::ranges::move(from.listings, std::back_inserter(to.listings));
}

}  // namespace

Notifier::Notifier(fuse_session& session)
    : session_(session),
      workers_(std::make_unique<base::WorkerPool>(kMostExpiryThreads)),
      timer_([this] { expire_late(); }) {}

// A negative offset spares the pages, so this does not wait.
void Notifier::drop_attributes(NodeId id) const {
  fuse_lowlevel_notify_inval_inode(&session_, id, -1, 0);
}

void Notifier::drop_pages(NodeId id, uint64_t from, uint64_t length) const {
  fuse_lowlevel_notify_inval_inode(&session_, id, static_cast<off_t>(from),
                                   static_cast<off_t>(length));
}

void Notifier::raise_size(NodeId id, uint64_t size, uint8_t last_byte) const {
  fuse_bufvec bytes{};
  bytes.count = 1;
  bytes.buf[0].size = 1;
  bytes.buf[0].mem = &last_byte;
  fuse_lowlevel_notify_store(&session_, id, static_cast<off_t>(size - 1), &bytes,
                             FUSE_BUF_NO_SPLICE);
  // The byte may have been overtaken.
  drop_pages(id);
}

void Notifier::expire(Outdated outdated) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  for (const std::future<void>& done : start_expiring(outdated)) {
    done.wait_until(deadline);
  }
  std::erase_if(outdated.names, [](const Outdated::Name& name) { return name.is_directory; });
  const base::Lock lock(mutex_);
  append(due_next_, std::move(outdated));
  timer_.run_within(kRepeatPeriod);
}

void Notifier::expire_soon(Outdated outdated) {
  const base::Lock lock(mutex_);
  append(due_, std::move(outdated));
  timer_.run_within(kRepeatPeriod);
}

void Notifier::expire_late() {
  base::Lock lock(mutex_);
  const Outdated due = std::exchange(due_, std::exchange(due_next_, {}));
  if (!due_.empty()) {
    timer_.run_within(kRepeatPeriod);
  }
  lock.unlock();
  start_expiring(due);
}

std::vector<std::future<void>> Notifier::start_expiring(const Outdated& outdated) {
  for (const NodeId id : outdated.attributes) {
    drop_attributes(id);
  }
  for (const NodeId id : outdated.listings) {
    drop_pages(id);
  }
  std::map<NodeId, std::vector<std::string>> by_parent;
  for (const Outdated::Name& each : outdated.names) {
    by_parent[each.parent].push_back(each.name);
  }
  std::vector<std::future<void>> started;
  const base::Lock lock(mutex_);
  for (auto next = by_parent.begin(); next != by_parent.end() && !is_stopped_; ++next) {
    started.push_back(
        workers_->submit([this, parent = next->first, names = std::move(next->second)] {
          for (auto name = names.begin(); name != names.end() && !is_stopped_; ++name) {
            expire_name(session_, parent, *name);
          }
        }));
  }
  return started;
}

void Notifier::stop() {
  base::Lock lock(mutex_);
  is_stopped_ = true;
  const std::unique_ptr<base::WorkerPool> ending = std::move(workers_);
  lock.unlock();
  timer_.stop();
}

}  // namespace ninep::fuse
