#include "tests/venti/net/served_store.h"

namespace tests {

void ServedStore::crash() {
  server_.reset();
  std::mt19937_64 random(1);
  rig_ = std::make_unique<StoreRig>(rig_->files().after_power_cut(random));
}

void ServedStore::start() {
  server_.emplace(loop_, log_, store(), read_only_);
  address_ = server_->listen(address_);
}

}  // namespace tests
