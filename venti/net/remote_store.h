#pragma once

#include <atomic>
#include <chrono>
#include <memory>

#include "base/log.h"
#include "base/net/address.h"
#include "venti/store.h"

namespace venti {

namespace net {
class Channel;
}

struct RemoteStoreOptions {
  // For connecting and saying hello.
  std::chrono::milliseconds dial_timeout = std::chrono::seconds(10);

  // A server that owes replies and sends none for this long is dialed again.
  std::chrono::milliseconds silence_timeout = std::chrono::seconds(60);

  // How long calls wait for a server that has gone. From then until it is back, they fail promptly.
  std::chrono::milliseconds patience = std::chrono::seconds(5);

  // The most memory for blocks that no sync has covered. The store syncs by itself to stay within.
  uint64_t unsynced_limit_bytes = 64 * base::kMiB;
};

// A Venti across a network. All callers share one connection, with up to 256 requests in flight.
// It is made when a call needs it, and made again when it breaks; whatever no sync had covered is
// then sent again. Calls fail with `unavailable` while the server is down.
//
// Thread-safe. It has one thread, which sleeps while there is nothing to do.
class RemoteStore final : public Store {
 public:
  // Neither connects nor waits. `log` hears of outages, and must outlive the store.
  RemoteStore(base::Address address, base::Log& log, RemoteStoreOptions options = {});

  // Does not sync.
  ~RemoteStore() override;

  // Connects now, unless it is connected. It tries once, and throws `unavailable`.
  void connect();

  void read_blocks(std::span<BlockRead> blocks) override;

  // Returns once the blocks are on their way. If the server refuses one, later writes and syncs
  // offer it again, and no sync succeeds until it has been accepted. A clash is not offered
  // again.
  void write_blocks(std::span<const BlockWrite> blocks) override;

  // Always asks the server, so it also covers what other clients wrote.
  void sync() override;

  // Only `reachable`, `disconnects` and `offered_bytes` are known.
  StoreStatistics statistics() const override;

  void cancel() override;

 private:
  std::unique_ptr<net::Channel> channel_;
  std::atomic<uint64_t> offered_bytes_ = 0;
};

}  // namespace venti
