#include <set>

#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using tests::contains;
using tests::kRootFid;
using tests::Peer;

constexpr uint32_t kFile = 1;

struct WithFile : tests::TestServer {
  explicit WithFile(const Limits& limits = {}) : TestServer(limits) {
    client.create(kFile, "file", "old");
  }

  // Returns once a worker is in the midst of the request.
  void begin_slowly(const std::string& method, uint16_t tag, const Request& request) {
    service->stall(method);
    client.send(tag, request);
    service->await_held(1);
  }

  void begin_slow_write(uint16_t tag) {
    begin_slowly("write", tag, Twrite{kFile, 0, base::bytes_of("new")});
  }

  Peer client = peer(kMaxMessageSize);
};

std::set<uint16_t> next_tags(Peer& client, size_t count) {
  std::set<uint16_t> tags;
  for (size_t i = 0; i < count; ++i) {
    tags.insert(decode_tag(client.receive()));
  }
  return tags;
}

}  // namespace

TEST_CASE("slow requests hold up no cached one, even with every worker taken") {
  WithFile test({.workers = 1});
  test.begin_slow_write(1);
  test.client.send(2, Twrite{kFile, 3, base::bytes_of("er")});
  CHECK(test.client.read(kFile) == "old");
  CHECK(test.peer().knows_fid(kRootFid));
  test.service->release();
  test.client.expect<Rwrite>(1);
  test.client.expect<Rwrite>(2);
  CHECK(test.client.read(kFile) == "newer");
}

TEST_CASE_FIXTURE(WithFile, "a flush of a change is answered after it, and flushes in order") {
  begin_slow_write(1);
  client.send(2, Tflush{1});
  client.send(3, Tflush{2});
  client.send(4, Tflush{1});
  client.expect_silence();
  service->release();
  client.expect<Rwrite>(1);
  client.expect<Rflush>(2);
  client.expect<Rflush>(3);
  client.expect<Rflush>(4);
  for (uint16_t tag = 1; tag <= 4; ++tag) {
    client.send(tag, Tflush{tag});
    client.expect<Rflush>(tag);
  }
}

TEST_CASE_FIXTURE(WithFile, "a flush of a read is answered at once, and the read never") {
  begin_slowly("read", 1, Tread{kFile, 0, 100});
  client.call<Rflush>(Tflush{1});
  client.send(1, Tread{kFile, 1, 100});
  service->release();
  CHECK(base::text_of(client.expect<Rread>(1).data) == "ld");
  client.socket().finish_sending();
  CHECK(tests::error_kind([&] { client.receive(); }) == base::ErrorKind::unavailable);
}

TEST_CASE("a flushed walk leaves its new fid free for another use") {
  WithFile test({.workers = 1});
  test.begin_slowly("walk", 1, Twalk{kRootFid, 2, {"file"}});
  CHECK(test.client.error_from(Tattach{2}) == "fid already in use");
  CHECK(!test.client.knows_fid(2));
  test.client.call<Rflush>(Tflush{1});
  test.client.call<Rattach>(Tattach{2});
  test.service->release();
  // With one worker, this ends after the flushed walk.
  test.client.walk(3, {"file"});
  CHECK(test.client.call<Rstat>(Tstat{2}).stat.name == "/");
}

TEST_CASE_FIXTURE(WithFile, "a tag in use is refused, and its request is unharmed") {
  begin_slow_write(1);
  client.send(1, Tclunk{kFile});
  CHECK(contains(client.expect<Rerror>(1).message, "duplicate tag"));
  service->release();
  client.expect<Rwrite>(1);
  CHECK(client.read(kFile) == "new");
}

TEST_CASE("a queued request keeps to its file when its fid is reused") {
  WithFile test({.workers = 1});
  test.begin_slow_write(1);
  test.client.send(2, Twrite{kFile, 3, base::bytes_of("er")});
  test.client.call<Rclunk>(Tclunk{kFile});
  test.client.create(kFile, "other");
  test.service->release();
  CHECK(next_tags(test.client, 2) == std::set<uint16_t>{1, 2});
  CHECK(test.client.read(kFile).empty());
  test.client.walk(2, {"file"});
  CHECK(test.client.call<Rstat>(Tstat{2}).stat.length == 5);
}

TEST_CASE_FIXTURE(WithFile, "a fid that is being opened can be clunked but not changed") {
  client.walk(2, {"file"});
  begin_slowly("open", 1, Topen{2, 0});
  CHECK(client.error_from(Topen{2, 0}) == "fid already in use");
  client.call<Rclunk>(Tclunk{2});
  client.walk(2, {});
  service->release();
  client.expect<Ropen>(1);
  CHECK(client.call<Rstat>(Tstat{2}).stat.name == "/");
}

TEST_CASE_FIXTURE(WithFile, "Tversion waits for running requests and drops their replies") {
  begin_slow_write(1);
  base::Bytes both = tests::encoded(2, Tflush{kNoTag});
  base::Writer(both).bytes(tests::encoded(kNoTag, Tversion{8192, "9P2000"}));
  client.socket().send(both);
  client.expect<Rflush>(2);
  service->release();
  client.expect<Rversion>(kNoTag);
  CHECK(service->calls("write") == 2);
  CHECK(service->live_files() == 0);
  client.expect_silence();
}

TEST_CASE("at a limit on waiting requests the client is slowed, not failed") {
  Limits limits;
  SUBCASE("by count") {
    limits.waiting_requests = 2;
  }
  SUBCASE("by size") {
    limits.waiting_read_bytes = 2 * base::BufferPool::kSmallest;
  }
  WithFile test(limits);
  test.service->stall("read");
  base::Bytes batch = tests::encoded(9, Tflush{kNoTag});
  base::Writer(batch).bytes(tests::encoded(1, Tread{kFile, 0, 10}));
  base::Writer(batch).bytes(tests::encoded(2, Tread{kFile, 0, 10}));
  base::Writer(batch).bytes(tests::encoded(3, Tstat{kFile}));
  test.client.socket().send(batch);
  test.client.expect<Rflush>(9);
  CHECK(test.service->calls("stat") == 0);
  test.service->release();
  CHECK(next_tags(test.client, 3) == std::set<uint16_t>{1, 2, 3});
}

TEST_CASE_FIXTURE(WithFile, "writes that wait keep their bytes while later messages arrive") {
  const base::Bytes bytes = tests::random_bytes(2 * base::kMiB, 1);
  service->stall("write");
  size_t offset = 0;
  uint16_t tag = 0;
  for (const size_t size : {10, 70'000, 5000, 65'513, 65'514, 1'048'553, 1, 200'000}) {
    client.send(++tag, Twrite{kFile, offset, std::span(bytes).subspan(offset, size)});
    offset += size;
  }
  service->await_held(tag);
  service->release();
  CHECK(next_tags(client, tag).size() == tag);
  base::Bytes back;
  while (back.size() < offset) {
    base::Writer(back).bytes(client.call<Rread>(Tread{kFile, back.size(), UINT32_MAX}).data);
  }
  CHECK(back == base::to_bytes(std::span(bytes).first(offset)));
}

}  // namespace ninep
