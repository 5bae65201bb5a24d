#pragma once

#include "base/mutex.h"
#include "fossil/export/ninep_service.h"
#include "ninep/server/server.h"

namespace fossil {

// The 9P side of a server: what it serves, where it listens, and for whom. Thread-safe.
class Listeners {
 public:
  Listeners(base::EventLoop& loop, base::Log& log) : log_(log), server_(loop, log, {}, changes_) {}

  // Serves that one as `main`.
  Listeners(base::EventLoop& loop, FileSystem& file_system);

  Exports& exports() { return exports_; }
  Users& users() { return users_; }
  ninep::Server& server() { return server_; }

  // Returns the address as bound.
  base::Address add(const base::Address& address, const ListenerSettings& settings = {});
  void remove(const base::Address& address) { server_.stop_listening(address); }
  std::vector<base::Address> addresses() const { return server_.addresses(); }

  // A connection for this process's own use, and one that needs no socket.
  std::shared_ptr<ninep::Channel> connect_locally(const std::string& purpose);
  base::Socket connect(const std::string& purpose = "internal");

  std::vector<NinepService::Summary> connections() const;

 private:
  ninep::ServiceFactory services(std::string listener_name, const ListenerSettings& settings);

  base::Log& log_;
  const std::shared_ptr<ninep::ChangeFeed> changes_ = std::make_shared<ninep::ChangeFeed>();
  Exports exports_{changes_};
  Users users_{exports_};
  mutable base::Mutex mutex_;
  std::vector<std::weak_ptr<const NinepService>> services_ GUARDED_BY(mutex_);
  ninep::Server server_;
};

// Nothing for an address that only this machine can reach, or that asks for certificates.
std::optional<std::string> warning_about_trusting(const base::Address& address);

}  // namespace fossil
