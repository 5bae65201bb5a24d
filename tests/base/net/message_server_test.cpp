#include "base/net/message_server.h"

#include <future>

#include "tests/support/testing.h"

namespace base {
namespace {

// Offloads work for each byte, and at its end says whether that work still holds anything.
class OffloadingProtocol final : public Protocol {
 public:
  OffloadingProtocol(Connection& connection, std::promise<bool>& all_let_go)
      : connection_(connection), all_let_go_(all_let_go) {}

  ~OffloadingProtocol() override { all_let_go_.set_value(held_.use_count() == 1); }

  size_t message_size(ByteView /*start*/) const override { return 1; }
  bool ready() const override { return true; }
  void abandon() override {}

  void handle(ByteView /*message*/) override {
    connection_.offload([held = held_] {}, [held = held_] {});
  }

 private:
  Connection& connection_;
  std::promise<bool>& all_let_go_;
  const std::shared_ptr<int> held_ = std::make_shared<int>();
};

}  // namespace

TEST_CASE("offloaded work lets go of what it holds before its connection finishes") {
  EventLoop loop(1);
  tests::RecordingLog log;
  std::promise<bool> all_let_go;
  MessageServer server(loop, log, 1, 1);
  const Address address = server.listen({Network::tcp, "127.0.0.1"}, [&](Connection& connection) {
    return std::make_unique<OffloadingProtocol>(connection, all_let_go);
  });
  dial(address).send(Bytes(10000));
  CHECK(all_let_go.get_future().get());
}

}  // namespace base
