#include "venti/net/remote_store.h"

#include <future>

#include "tests/support/proxy.h"
#include "tests/venti/net/served_store.h"
#include "tests/venti/store_contract.h"

namespace venti {
namespace {

using namespace std::chrono_literals;
using namespace tests;
using base::ErrorKind;

constexpr RemoteStoreOptions kPatient{.patience = 1h};
constexpr RemoteStoreOptions kImpatient{.patience = 0s};

class RemoteUnderTest final : public StoreUnderTest {
 public:
  Store& store() override { return *remote_; }
  Store& back_end() override { return served_.store(); }
  uint64_t space_used() override { return served_.rig().data().size(); }

  void restart() override {
    remote_.reset();
    served_.crash();
    served_.start();
    remote_.emplace(served_.address(), log_);
  }

 private:
  ServedStore served_;
  RecordingLog log_;
  std::optional<RemoteStore> remote_{std::in_place, served_.address(), log_};
};

// A client that reaches its server through a proxy.
struct Linked {
  explicit Linked(RemoteStoreOptions options = kPatient) : remote(proxy.address(), log, options) {}

  ServedStore served;
  Proxy proxy{served.address()};
  RecordingLog log;
  RemoteStore remote;
};

// Takes any write, and reads every block as the same bytes.
class LyingStore final : public Store {
 public:
  void read_blocks(std::span<BlockRead> blocks) override {
    for (BlockRead& block : blocks) {
      block.bytes = base::Bytes(block.type == BlockType::data ? 10 : 0, 'x');
    }
  }
  void write_blocks(std::span<const BlockWrite> /*blocks*/) override {}
  void sync() override {}
};

Blocks noise_blocks(size_t count, size_t size) {
  Blocks blocks;
  while (blocks.size() < count) {
    blocks.push_back(random_bytes(size, blocks.size()));
  }
  return blocks;
}

size_t count_read_together(Store& store, const Blocks& blocks) {
  std::vector<BlockRead> reads;
  for (const base::Bytes& block : blocks) {
    reads.push_back({BlockType::data, Score::of(block)});
  }
  store.read_blocks(reads);
  size_t count = 0;
  for (size_t i = 0; i < blocks.size(); ++i) {
    count += reads[i].bytes == blocks[i] ? 1 : 0;
  }
  return count;
}

}  // namespace

TEST_CASE("a remote store keeps the contract") {
  RemoteUnderTest subject;
  check_store_contract(subject);
}

TEST_CASE("a remote store sends 256 requests in one round trip") {
  Linked link;
  const Blocks blocks = noise_blocks(256, 8192);
  link.remote.connect();
  const uint64_t before = link.proxy.request_bytes();
  link.proxy.stall_replies(true);

  SUBCASE("writes, across calls") {
    write_all(link.remote, std::span(blocks).first(128));
    write_all(link.remote, std::span(blocks).last(128));
    CHECK(eventually([&] { return count_unreadable(link.served.store(), blocks) == 0; }));
    CHECK(count_unreadable(link.remote, blocks) == 0);
  }
  SUBCASE("reads") {
    constexpr size_t kReadFrameSize = 28;
    write_all(link.served.store(), blocks);
    auto reader =
        std::async(std::launch::async, [&] { return count_read_together(link.remote, blocks); });
    CHECK(eventually([&] { return link.proxy.request_bytes() == before + 256 * kReadFrameSize; }));
    link.proxy.stall_replies(false);
    CHECK(reader.get() == 256);
  }
}

TEST_CASE("a remote store sends again what a restarted server lost") {
  Linked link;
  const Blocks blocks = mixed_blocks(20, 1);
  write_all(link.remote, blocks);
  REQUIRE(eventually([&] { return count_unreadable(link.served.store(), blocks) == 0; }));
  link.served.crash();
  REQUIRE(count_unreadable(link.served.store(), blocks) > 0);
  auto syncer = std::async(std::launch::async, [&] { link.remote.sync(); });
  CHECK(eventually([&] { return !link.log.text().empty(); }));
  link.served.start();
  syncer.get();
  CHECK(contains(link.log.text(), "answers again"));
  link.served.crash();
  CHECK(count_unreadable(link.served.store(), blocks) == 0);
}

TEST_CASE("a remote store loses nothing however often its server crashes") {
  Linked link({.patience = 1h, .unsynced_limit_bytes = 200 * base::kKiB});
  const Blocks blocks = mixed_blocks(600, 2);
  const auto write_and_read = [&](std::span<const base::Bytes> half) {
    write_all(link.remote, half);
    link.remote.sync();
    CHECK(count_read_together(link.remote, {half.begin(), half.end()}) == half.size());
  };
  auto first = std::async(std::launch::async, write_and_read, std::span(blocks).first(300));
  auto second = std::async(std::launch::async, write_and_read, std::span(blocks).last(300));
  for (uint64_t crashes = 1; crashes <= 5; ++crashes) {
    CHECK(eventually([&] { return link.proxy.request_bytes() > crashes * 200 * base::kKiB; }));
    link.served.crash();
    link.served.start();
  }
  first.get();
  second.get();
  link.served.crash();
  CHECK(count_unreadable(link.served.store(), blocks) == 0);
}

TEST_CASE("a remote store syncs by itself to bound its memory") {
  Linked link({.unsynced_limit_bytes = 10 * 8192});
  const Blocks blocks = noise_blocks(100, 8192);
  write_all(link.remote, blocks);
  link.remote.cancel();
  link.served.crash();
  CHECK(count_unreadable(link.served.store(), blocks) <= 10);
}

TEST_CASE("a remote store fails while its server is down, and recovers by itself") {
  ServedStore served;
  const base::Bytes block = text_bytes(100, 1);
  served.store().write(BlockType::data, block);
  served.store().sync();
  served.crash();
  RecordingLog log;
  RemoteStore remote(served.address(), log, kImpatient);
  CHECK(read_failure(remote, block) == ErrorKind::unavailable);
  CHECK(error_kind([&] { remote.write(BlockType::data, text_bytes(100, 2)); }) ==
        ErrorKind::unavailable);
  CHECK(contains(error_message([&] { remote.sync(); }), served.address().to_string()));
  CHECK_FALSE(remote.statistics().reachable);
  served.start();
  CHECK(eventually([&] { return !read_failure(remote, block); }));
  CHECK(remote.statistics().reachable);
  CHECK(read_failure(remote, text_bytes(100, 3)) == ErrorKind::not_found);
}

TEST_CASE("a remote store dials when it is first needed, and rides out a broken link") {
  Linked link;
  const Blocks blocks = mixed_blocks(20, 1);
  write_all(link.served.store(), blocks);
  CHECK(link.proxy.connection_count() == 0);
  link.remote.connect();
  link.proxy.stall_replies(true);
  const uint64_t before = link.proxy.request_bytes();
  auto reader =
      std::async(std::launch::async, [&] { return count_read_together(link.remote, blocks); });
  CHECK(eventually([&] { return link.proxy.request_bytes() > before; }));
  link.proxy.set_down(true);
  link.proxy.stall_replies(false);
  CHECK(eventually([&] { return !link.log.text().empty(); }));
  link.proxy.set_down(false);
  CHECK(reader.get() == blocks.size());
  CHECK(link.proxy.connection_count() == 2);
}

TEST_CASE("a remote store gives up on a silent server") {
  const base::Bytes block = text_bytes(100, 1);
  SUBCASE("while dialing") {
    Linked link({.dial_timeout = 20ms, .patience = 0s});
    link.proxy.stall_replies(true);
    CHECK(contains(error_message([&] { link.remote.connect(); }), "did not answer in time"));
  }
  SUBCASE("later") {
    Linked link({.silence_timeout = 20ms, .patience = 0s});
    link.remote.connect();
    link.proxy.stall_replies(true);
    CHECK(read_failure(link.remote, block) == ErrorKind::unavailable);
  }
}

TEST_CASE("cancelling a remote store ends present and future calls") {
  Linked link;
  link.proxy.stall_replies(true);
  auto syncer =
      std::async(std::launch::async, [&] { return error_kind([&] { link.remote.sync(); }); });
  CHECK(eventually([&] { return link.proxy.request_bytes() > 0; }));
  link.remote.cancel();
  CHECK(syncer.get() == ErrorKind::unavailable);
  CHECK(read_failure(link.remote, text_bytes(100, 1)) == ErrorKind::unavailable);
}

TEST_CASE("no sync succeeds while the server refuses a block") {
  const ServedStore served(true);
  RecordingLog log;
  RemoteStore remote(served.address(), log);
  remote.write(BlockType::data, text_bytes(100, 1));
  CHECK(error_kind([&] { remote.sync(); }) == ErrorKind::read_only);
  CHECK(error_kind([&] { remote.sync(); }) == ErrorKind::read_only);
  CHECK(error_kind([&] { remote.write(BlockType::data, text_bytes(100, 2)); }) ==
        ErrorKind::read_only);
}

TEST_CASE("a remote store carries on once a full server has room again") {
  Linked link;
  const Blocks earlier = mixed_blocks(5, 1);
  write_all(link.remote, earlier);
  link.remote.sync();
  std::atomic<bool> full = true;
  link.served.rig().data().before_each([&](DeviceCall call) {
    if (full && call == DeviceCall::write) {
      base::fail(ErrorKind::no_space, "the disk is full");
    }
  });
  const Blocks blocks = noise_blocks(100, 8192);
  const auto write_and_sync = [&] {
    write_all(link.remote, blocks);
    link.remote.sync();
  };
  CHECK(contains(error_message(write_and_sync), "the disk is full"));
  CHECK(error_kind(write_and_sync) == ErrorKind::no_space);
  CHECK(error_kind([&] { link.remote.sync(); }) == ErrorKind::no_space);
  CHECK(count_unreadable(link.remote, earlier) == 0);
  full = false;
  CHECK(eventually([&] { return !error_kind(write_and_sync); }));
  link.served.crash();
  CHECK(count_unreadable(link.served.store(), blocks) == 0);
}

TEST_CASE("a remote store believes no reply that does not match its score") {
  LyingStore liar;
  RecordingLog log;
  base::EventLoop loop(1);
  Server server(loop, log, liar);
  RemoteStore remote(server.listen(base::Address::tcp("127.0.0.1", 0)), log);
  for (const BlockType type : {BlockType::data, BlockType::directory}) {
    CHECK(error_kind([&] { remote.read(Score{{1}}, type); }) == ErrorKind::damaged);
  }
  const BlockWrite misnamed{BlockType::data, Score{{1}}, base::bytes_of("hello")};
  remote.write_blocks({&misnamed, 1});
  CHECK(error_kind([&] { remote.sync(); }) == ErrorKind::damaged);
}

}  // namespace venti
