#pragma once

#include <memory>

#include "base/log.h"
#include "ninep/client/channel.h"
#include "ninep/server/change_feed.h"
#include "ninep/server/monitor.h"
#include "ninep/server/session.h"

namespace ninep {

// A session of the extended dialect for a client in this process. Each request is performed on its
// caller's thread, and nothing is encoded or copied.
class LocalChannel final : public Channel {
 public:
  LocalChannel(std::shared_ptr<Service> service, const Limits& limits,
               std::shared_ptr<LockTable> locks, std::shared_ptr<ChangeFeed> changes,
               Monitor& monitor, base::Log& log);
  ~LocalChannel() override { --monitor_.connections; }

  void run(std::span<Exchange> exchanges) override;
  void hang_up() override;

 private:
  Reply answer(Exchange& exchange);
  Reply await_changes();
  void wake();

  const std::shared_ptr<Service> service_;
  Monitor& monitor_;
  base::Log& log_;
  base::Mutex mutex_;
  Session session_ GUARDED_BY(mutex_);
  base::Mutex wake_mutex_;
  base::Condition woken_;
  bool is_woken_ GUARDED_BY(wake_mutex_) = false;
  Watcher watcher_;
};

}  // namespace ninep
