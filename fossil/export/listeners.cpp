#include "fossil/export/listeners.h"

#include <sys/stat.h>
#include <unistd.h>

namespace fossil {

Listeners::Listeners(base::EventLoop& loop, FileSystem& file_system)
    : Listeners(loop, file_system.log()) {
  exports_.add(std::make_shared<Export>(Export{std::string(kMainName), file_system}));
}

base::Address Listeners::add(const base::Address& address, const ListenerSettings& settings) {
  base::Address bound =
      server_.listen(address, services(address.to_string(), settings), {settings.rename_replaces});
  if (settings.open_to_others && address.network == base::Network::unix_socket &&
      ::chmod(address.name.c_str(), 0666) != 0) {
    log_.error(fmt::format("cannot open {} to other users", address.name));
  }
  return bound;
}

base::Socket Listeners::connect(const std::string& purpose) {
  auto [ours, theirs] = base::connected_pair();
  server_.serve(std::move(theirs), services(purpose, {}));
  return std::move(ours);
}

std::shared_ptr<ninep::Channel> Listeners::connect_locally(const std::string& purpose) {
  const base::Peer self{fmt::format("pid:{}", ::getpid()), ::geteuid()};
  return server_.connect_locally(services(purpose, {})(self));
}

std::vector<NinepService::Summary> Listeners::connections() const {
  std::vector<NinepService::Summary> summaries;
  const base::Lock lock(mutex_);
  for (const std::weak_ptr<const NinepService>& known : services_) {
    if (const std::shared_ptr<const NinepService> service = known.lock()) {
      summaries.push_back(service->summary());
    }
  }
  return summaries;
}

ninep::ServiceFactory Listeners::services(std::string listener_name,
                                          const ListenerSettings& settings) {
  return [this, name = std::move(listener_name), settings](const base::Peer& peer) {
    auto service = std::make_shared<NinepService>(exports_, users_, name, settings, peer);
    const base::Lock lock(mutex_);
    std::erase_if(services_, [](const auto& known) { return known.expired(); });
    services_.push_back(service);
    return service;
  };
}

std::optional<std::string> warning_about_trusting(const base::Address& address) {
  if (address.is_local() || address.network == base::Network::tls) {
    return std::nullopt;
  }
  return fmt::format(
      "anyone who can reach {} can attach as any user, root included; a tls! listener checks who "
      "they are",
      address.to_string());
}

}  // namespace fossil
