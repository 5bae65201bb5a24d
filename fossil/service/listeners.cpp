#include "fossil/service/listeners.h"

namespace fossil {

base::Address Listeners::add(const base::Address& address, Trust trust,
                             ninep::ListenOptions options) {
  const bool is_private = address.network == base::Network::unix_socket;
  return server_.listen(address, service(is_private ? Trust::owner : trust), options);
}

base::Socket Listeners::connect() {
  auto [ours, theirs] = base::connected_pair();
  server_.serve(std::move(theirs), service(Trust::owner));
  return std::move(ours);
}

std::shared_ptr<ninep::Service> Listeners::service(Trust trust) {
  return std::make_shared<NinepService>(files_, users_, log_, default_tree_, trust);
}

}  // namespace fossil
