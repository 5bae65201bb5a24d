#include "ninep/server/change_feed.h"

#include <algorithm>
#include <utility>

#include "base/at_end.h"

namespace ninep {
namespace {

// Nobody waits for a mount that is further behind, since it may be asleep or gone.
constexpr std::chrono::seconds kPatience{1};

// They fit one message. Beyond that, the mount is told to forget everything.
constexpr size_t kMostChanges = 60'000;

struct Performance {
  const Watcher* watcher = nullptr;
  bool must_wait = false;
};

thread_local Performance* performance_at_hand = nullptr;

}  // namespace

// The files that a mount has fids for. It reaches any other by walking its names again.
class Watcher::HeldFiles {
 public:
  void count(uint64_t path, int change) {
    const base::Lock lock(mutex_);
    int& count = counts_[path];
    count += change;
    if (count == 0) {
      counts_.erase(path);
    }
  }

  bool has(uint64_t path) const {
    const base::Lock lock(mutex_);
    return counts_.contains(path);
  }

 private:
  mutable base::Mutex mutex_;
  std::unordered_map<uint64_t, int> counts_ GUARDED_BY(mutex_);
};

void ChangeFeed::note(uint64_t path, Change change, bool is_side_effect) {
  Performance* const performance = performance_at_hand;
  const base::Lock lock(mutex_);
  for (Watcher* mount : mounts_) {
    if (performance == nullptr) {
      mount->add(path, change, true);
    } else if (mount != performance->watcher || is_side_effect) {
      performance->must_wait |= mount->add(path, change, false);
    }
  }
}

void ChangeFeed::note_everything() {
  const base::Lock lock(mutex_);
  for (Watcher* mount : mounts_) {
    mount->add_everything();
    mount->note_news(true);
  }
}

void ChangeFeed::await_mounts(const Watcher* asker, Clock::time_point time, base::Wait wait) {
  const base::Lock lock(mutex_);
  while (true) {
    Clock::time_point deadline{};
    for (const Watcher* mount : mounts_) {
      if (const auto since = mount->behind_since(); mount != asker && since && *since <= time) {
        deadline = std::max(deadline, *since + kPatience);
      }
    }
    if (Clock::now() >= deadline) {
      return;
    }
    if (wait == base::Wait::no) {
      throw base::WouldWait();
    }
    caught_up_.wait_until(mutex_, deadline);
  }
}

Watcher::~Watcher() {
  const base::Lock lock(feed_->mutex_);
  std::erase(feed_->mounts_, this);
  feed_->caught_up_.notify_all();
}

Reply Watcher::perform(Operation& operation, Service& service, base::Wait wait) {
  if (!operation.held_reply) {
    Performance performance{this};
    performance_at_hand = &performance;
    const base::AtEnd end([] { performance_at_hand = nullptr; });
    Reply reply = ninep::perform(operation, service, wait);
    if (is_one_of<Tmount>(operation.request)) {
      join();
    } else if (is_mount_ && operation.result && is_extended_request(operation.request)) {
      hold(*operation.result);
    }
    if (!performance.must_wait) {
      return reply;
    }
    operation.held_reply = {std::move(reply), Clock::now()};
  }
  feed_->await_mounts(this, operation.held_reply->second, wait);
  return operation.held_reply->first;
}

void Watcher::join() {
  const base::Lock lock(feed_->mutex_);
  if (!is_mount_) {
    held_ = std::make_shared<HeldFiles>();
    feed_->mounts_.push_back(this);
    is_mount_ = true;
  }
}

void Watcher::hold(FidState& fid) {
  held_->count(fid.qid.path, 1);
  const auto let_go = [held = held_, path = fid.qid.path](const void* /*nothing*/) {
    held->count(path, -1);
  };
  fid.hold = std::shared_ptr<const void>(nullptr, let_go);
}

std::optional<Rwatch> Watcher::take() {
  const base::Lock lock(feed_->mutex_);
  taken_since_ = std::exchange(untaken_since_, std::nullopt);
  feed_->caught_up_.notify_all();
  is_asking_ = changed_.empty() && !is_everything_;
  if (is_asking_) {
    return std::nullopt;
  }
  Rwatch news{static_cast<uint8_t>(std::exchange(is_everything_, false))};
  for (const auto& [path, has_lost_name] : std::exchange(changed_, {})) {
    news.files.push_back({path, static_cast<uint8_t>(has_lost_name)});
  }
  return news;
}

// Returns whether it has to be waited for.
bool Watcher::add(uint64_t path, Change change, bool is_awaited) {
  if (changed_.size() == kMostChanges) {
    add_everything();
  } else if (!is_everything_) {
    changed_[path] |= change != Change::altered;
  }
  is_awaited = is_awaited || (change == Change::moved && held_->has(path));
  note_news(is_awaited);
  return is_awaited;
}

void Watcher::add_everything() {
  is_everything_ = true;
  changed_ = {};
}

void Watcher::note_news(bool is_awaited) {
  if (is_awaited && !untaken_since_) {
    untaken_since_ = Clock::now();
  }
  if (std::exchange(is_asking_, false)) {
    wake_();
  }
}

std::optional<Watcher::Clock::time_point> Watcher::behind_since() const {
  return taken_since_ ? taken_since_ : untaken_since_;
}

}  // namespace ninep
