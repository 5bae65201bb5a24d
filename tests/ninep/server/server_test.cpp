#include "ninep/server/server.h"

#include <future>
#include <random>
#include <set>

#include "ninep/client/client.h"
#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using base::Address;
using base::ErrorKind;
using tests::kRootFid;
using tests::Peer;
using tests::TestServer;

bool stores_and_returns(const Address& address, uint64_t seed) {
  const RemoteFile root = Client(base::dial(address), 100'000).attach("adm", "");
  const RemoteFile file = root.create(std::to_string(seed), 0644, {.read = true, .write = true});
  const base::Bytes bytes = tests::random_bytes(500'000, seed);
  file.write(0, bytes);
  base::Bytes back(bytes.size());
  file.read(0, back);
  return back == bytes;
}

}  // namespace

TEST_CASE_FIXTURE(TestServer, "each listener has its own service, and can be dropped alone") {
  const tests::ScratchDirectory scratch;
  const auto other = std::make_shared<tests::MemoryService>();
  const Address tcp = server.listen(Address::parse("127.0.0.1:0"), for_everyone(service));
  const Address local = server.listen(Address::parse(scratch / "9p"), for_everyone(other));
  CHECK(server.addresses() == std::vector{tcp, local});
  Peer client(base::dial(local));
  client.begin();
  CHECK(other->calls("attach") == 1);
  CHECK(service->calls("attach") == 0);

  server.stop_listening(local);
  CHECK(tests::error_kind([&] { base::dial(local); }) == ErrorKind::unavailable);
  CHECK(tests::error_kind([&] { server.stop_listening(local); }) == ErrorKind::not_found);
  CHECK(client.knows_fid(kRootFid));
  CHECK(stores_and_returns(tcp, 1));
}

TEST_CASE_FIXTURE(TestServer, "many clients work at once") {
  run_cached_and_cold();
  const Address address = server.listen(Address::parse("127.0.0.1:0"), for_everyone(service));
  std::vector<std::future<bool>> results(16);
  for (size_t seed = 0; seed < results.size(); ++seed) {
    results[seed] = std::async(std::launch::async, stores_and_returns, address, seed);
  }
  for (std::future<bool>& result : results) {
    CHECK(result.get());
  }
}

TEST_CASE_FIXTURE(TestServer, "a client that has finished sending gets thousands of replies") {
  service->make_cold();
  Peer client = peer();
  constexpr uint16_t kCount = 2000;
  base::Bytes batch;
  for (uint16_t tag = 0; tag < kCount; ++tag) {
    base::Writer(batch).bytes(tests::encoded(tag, Tstat{kRootFid}));
  }
  client.socket().send(batch);
  client.socket().finish_sending();
  std::set<uint16_t> tags;
  for (size_t i = 0; i < kCount; ++i) {
    tags.insert(decode_tag(client.receive()));
  }
  CHECK(tags.size() == kCount);
  CHECK(client.sees_hang_up());
}

TEST_CASE_FIXTURE(TestServer, "a client that does not read is not served further") {
  Peer greedy = peer(kMaxMessageSize);
  greedy.create(1, "file", std::string(1'000'000, 'x'));
  constexpr uint16_t kCount = 40;
  base::Bytes batch;
  for (uint16_t tag = 0; tag < kCount; ++tag) {
    base::Writer(batch).bytes(tests::encoded(tag, Tread{1, 0, 1'000'000}));
  }
  greedy.socket().send(batch);
  // One on each thread of the loop, each giving the greedy client many turns.
  for (Peer& other : std::array{peer(), peer()}) {
    for (int turn = 0; turn < 2 * kCount; ++turn) {
      other.expect_silence();
    }
  }
  CHECK(service->calls("read") < 8);
  for (uint16_t tag = 0; tag < kCount; ++tag) {
    CHECK(greedy.expect<Rread>(tag).data.size() == 1'000'000);
  }
}

TEST_CASE_FIXTURE(TestServer, "a bad body gets an error, and a bad size a hang-up") {
  Peer client = peer();
  client.socket().send(base::Bytes{7, 0, 0, 0, 250, 5, 0});
  CHECK(tests::contains(client.expect<Rerror>(5).message, "type 250"));
  client.socket().send(base::Bytes{8, 0, 0, 0, Tstat::kType, 6, 0, 0});
  CHECK(tests::contains(client.expect<Rerror>(6).message, "cut short"));
  for (const base::Bytes& size : {base::Bytes{0, 0, 0, 0}, {6, 0, 0, 0}, {1, 0x20, 0, 0}}) {
    Peer bad = peer(0x2000);
    bad.socket().send(size);
    CHECK(bad.sees_hang_up());
  }
  for (const uint8_t byte : tests::encoded(7, Tstat{kRootFid})) {
    client.socket().send({&byte, 1});
  }
  client.expect<Rstat>(7);
}

TEST_CASE_FIXTURE(TestServer, "each of a stream of random requests gets one reply") {
  std::mt19937_64 random(2);
  service->make_cold();
  Peer client = peer();
  const auto fid = [&] { return static_cast<uint32_t>(1 + random() % 4); };
  const auto name = [&] { return std::string(1, static_cast<char>('a' + random() % 3)); };
  for (int round = 0; round < 200; ++round) {
    const std::vector<Request> requests = {Twalk{kRootFid, fid(), {}},
                                           Twalk{kRootFid, fid(), {name()}},
                                           Twalk{fid(), fid(), {}},
                                           Topen{fid(), static_cast<uint8_t>(random() % 3)},
                                           Tcreate{fid(), name(), 0, 2},
                                           Tread{fid(), 0, 500},
                                           Tclunk{fid()},
                                           Twrite{fid(), 0, base::bytes_of("x")},
                                           Tattach{fid()},
                                           Tstat{fid()}};
    std::set<uint16_t> tags;
    for (uint16_t tag = 0; tag < 8; ++tag) {
      client.send(tag, requests[random() % requests.size()]);
      tags.insert(tag);
    }
    while (!tags.empty()) {
      REQUIRE(tags.erase(decode_tag(client.receive())) == 1);
    }
  }
  client.call<Rversion>(Tversion{8192, "9P2000"});
  CHECK(service->live_files() == 0);
}

TEST_CASE("a client beyond the limit is hung up on") {
  TestServer test({.connections = 1});
  const Address address =
      test.server.listen(Address::parse("127.0.0.1:0"), for_everyone(test.service));
  Peer first = test.peer();
  CHECK(Peer(base::dial(address)).sees_hang_up());
  CHECK(tests::error_kind([&] { test.connect(); }) == ErrorKind::busy);
  CHECK(first.knows_fid(kRootFid));
  test.server.stop();
  CHECK(tests::contains(test.log.text(), "limit of 1 connections"));
}

TEST_CASE_FIXTURE(TestServer, "stopping waits for running requests and lets go of every file") {
  Peer idle = peer();
  Peer busy = peer();
  busy.create(1, "file");
  service->stall("write");
  busy.send(1, Twrite{1, 0, base::bytes_of("x")});
  service->await_held(1);
  std::future<size_t> files_after_stop = std::async(std::launch::async, [&] {
    server.stop();
    return service->live_files();
  });
  CHECK(idle.sees_hang_up());
  CHECK(busy.sees_hang_up());
  service->release();
  CHECK(files_after_stop.get() == 0);
  CHECK(service->calls("write") == 1);
  CHECK(tests::error_kind([&] { connect(); }) == ErrorKind::unavailable);
}

}  // namespace ninep
