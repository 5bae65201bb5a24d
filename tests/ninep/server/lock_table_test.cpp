#include "ninep/server/lock_table.h"

#include <array>
#include <cerrno>
#include <random>

#include "tests/ninep/support/posix_peer.h"

namespace ninep {
namespace {

uint8_t try_lock(tests::Peer& peer, uint8_t type, uint64_t start, uint64_t length,
                 uint32_t process = 1) {
  return peer.call<Rlock>(Tlock{1, type, kLockFlagBlock, {start, length, process, "host"}}).status;
}

struct TwoLockers : tests::TestServer {
  TwoLockers() : TestServer({.locks = 2}) {
    first.make_file(1, "file");
    second.open(1, "file");
  }

  tests::PosixPeer first{connect()};
  tests::PosixPeer second{connect()};
};

}  // namespace

TEST_CASE_FIXTURE(TwoLockers, "locks exclude other processes and connections") {
  CHECK(try_lock(first, kLockWrite, 10, 0) == kLockGranted);
  CHECK(try_lock(first, kLockRead, 10, 1, 2) == kLockBlocked);
  CHECK(try_lock(second, kLockRead, 1000, 1) == kLockBlocked);
  CHECK(try_lock(second, kLockWrite, 0, 10) == kLockGranted);
  const auto found = second.call<Rgetlock>(Tgetlock{1, kLockNone, {0, 0, 1, "host"}});
  CHECK(found.type == kLockWrite);
  CHECK(found.lock.start == 10);
  CHECK(found.lock.length == 0);
  CHECK(second.call<Rgetlock>(Tgetlock{1, kLockWrite, {0, 10, 1, "host"}}).type == kLockNone);
  CHECK(first.errno_from(Tlock{1, kLockRead, 0, {2, UINT64_MAX}}) == EINVAL);
  CHECK(first.errno_from(Tlock{1, 3}) == EINVAL);
}

TEST_CASE_FIXTURE(TwoLockers, "locks end with their fid, their session or their connection") {
  CHECK(try_lock(first, kLockWrite, 0, 0) == kLockGranted);
  SUBCASE("fid") {
    first.call<Rclunk>(Tclunk{1});
  }
  SUBCASE("session") {
    first.call<Rversion>(Tversion{8192, "9P2000.L"});
  }
  SUBCASE("connection") {
    first.socket().finish_sending();
    REQUIRE(first.sees_hang_up());
    // The socket may close just before its session ends.
    while (try_lock(second, kLockRead, 0, 1) == kLockBlocked) {
    }
  }
  CHECK(try_lock(second, kLockWrite, 0, 0) == kLockGranted);
}

TEST_CASE_FIXTURE(TwoLockers, "a connection's locks are bounded, and neighbours count as one") {
  for (const uint64_t start : {0, 2, 1, 3, 10}) {
    CHECK(try_lock(first, kLockWrite, start, 1) == kLockGranted);
  }
  CHECK(try_lock(first, kLockWrite, 20, 1) == kLockFailed);
  CHECK(try_lock(second, kLockWrite, 20, 1) == kLockGranted);
  CHECK(try_lock(first, kLockNone, 10, 1) == kLockGranted);
  CHECK(try_lock(first, kLockWrite, 30, 1) == kLockGranted);
}

TEST_CASE("locks agree with a model that keeps each byte") {
  constexpr size_t kBytes = 12;
  std::mt19937 random(1);
  LockHolder holder(std::make_shared<LockTable>(), {.locks = 100});
  std::vector<std::array<uint8_t, 2>> model(kBytes, {kLockNone, kLockNone});
  for (int round = 0; round < 3000; ++round) {
    const uint32_t process = random() % 2;
    const auto type = static_cast<uint8_t>(random() % 3);
    const size_t start = random() % kBytes;
    const auto range = std::span(model).subspan(start, 1 + random() % (kBytes - start));
    bool is_blocked = false;
    for (const auto& byte : range) {
      const uint8_t other = byte[1 - process];
      is_blocked |=
          type != kLockNone && other != kLockNone && (type == kLockWrite || other == kLockWrite);
    }
    const Tlock request{
        static_cast<uint32_t>(random() % 2), type, 0, {start, range.size(), process}};
    REQUIRE(holder.lock({7}, request).status == (is_blocked ? kLockBlocked : kLockGranted));
    for (auto& byte : range) {
      byte[process] = is_blocked ? byte[process] : type;
    }
  }
}

TEST_CASE("a mount that has fallen silent loses the locks that another wants, and is told") {
  const auto table = std::make_shared<LockTable>();
  LockHolder silent(table, {.lease = std::chrono::milliseconds(1)});
  LockHolder other(table, {});
  silent.set_client(LockClient::extended);
  silent.renew_lease();
  const Tlock request{1, kLockWrite};
  REQUIRE((silent.lock({1}, request).status & ~kLockNews) == kLockGranted);
  CHECK(tests::eventually([&] { return other.lock({1}, request).status == kLockGranted; }));
  CHECK(tests::error_kind([&] { silent.renew_lease(); }) == base::ErrorKind::unavailable);
}

}  // namespace ninep
