#pragma once

#include <optional>

#include "tests/venti/store/engine/rig.h"
#include "venti/net/server.h"

namespace tests {

// Our server on a loopback port, with a local store in memory.
class ServedStore {
 public:
  explicit ServedStore(bool read_only = false) : read_only_(read_only) { start(); }

  const base::Address& address() const { return address_; }
  StoreRig& rig() { return *rig_; }
  venti::StoreEngine& store() { return rig_->store(); }

  // The machine loses power, and with it whatever was not synced.
  void crash();

  // On the same port.
  void start();

 private:
  bool read_only_;
  base::Address address_ = base::Address::tcp("127.0.0.1", 0);
  RecordingLog log_;
  base::EventLoop loop_{1};
  std::unique_ptr<StoreRig> rig_ = std::make_unique<StoreRig>();
  std::optional<venti::Server> server_;
};

}  // namespace tests
