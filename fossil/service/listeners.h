#pragma once

#include "fossil/service/ninep_service.h"
#include "ninep/server/server.h"

namespace fossil {

// The 9P side of a server: where it listens, and for whom. Thread-safe.
class Listeners {
 public:
  Listeners(base::EventLoop& loop, Files& files, base::Log& log)
      : files_(files), users_(files), log_(log), server_(loop, log) {}

  Users& users() { return users_; }
  DefaultTree& default_tree() { return default_tree_; }

  // Returns the address as bound. A Unix socket is private to the server's own user, so whoever
  // reaches one is believed whatever `trust` says.
  base::Address add(const base::Address& address, Trust trust, ninep::ListenOptions options = {});

  void remove(const base::Address& address) { server_.stop_listening(address); }
  std::vector<base::Address> addresses() const { return server_.addresses(); }

  // A connection for this process's own use.
  base::Socket connect();

 private:
  std::shared_ptr<ninep::Service> service(Trust trust);

  Files& files_;
  Users users_;
  base::Log& log_;
  DefaultTree default_tree_;
  ninep::Server server_;
};

}  // namespace fossil
