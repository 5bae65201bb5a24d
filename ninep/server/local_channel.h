#pragma once

#include <memory>

#include "base/log.h"
#include "ninep/client/channel.h"
#include "ninep/server/monitor.h"
#include "ninep/server/name_leases.h"
#include "ninep/server/session.h"

namespace ninep {

// A session of the extended dialect for a client in this process. Each request is performed on its
// caller's thread, and nothing is encoded or copied.
class LocalChannel final : public Channel {
 public:
  LocalChannel(std::shared_ptr<Service> service, const Limits& limits,
               std::shared_ptr<LockTable> locks, std::shared_ptr<NameLeases> names,
               Monitor& monitor, base::Log& log);
  ~LocalChannel() override { --monitor_.connections; }

  void run(std::span<Exchange> exchanges) override;

 private:
  Reply answer(Exchange& exchange);

  const std::shared_ptr<Service> service_;
  Monitor& monitor_;
  base::Log& log_;
  base::Mutex mutex_;
  Session session_ GUARDED_BY(mutex_);
  NameHolder names_;
};

}  // namespace ninep
