#include "base/net/queues.h"

#include <random>

#include "tests/support/testing.h"

namespace base {
namespace {

struct Queues {
  void receive_until(size_t wanted) {
    while (input.bytes().size() < wanted) {
      output.send(ends.first);
      REQUIRE(input.receive(ends.second, wanted));
    }
  }

  std::pair<Socket, Socket> ends = connected_pair();
  BufferPool pool;
  SendQueue output{pool};
  ReceiveQueue input{pool};
};

}  // namespace

TEST_CASE_FIXTURE(Queues, "messages of any size pass through the queues unchanged") {
  std::mt19937_64 random(1);
  std::vector<Bytes> messages;
  for (uint64_t seed = 0; seed < 200; ++seed) {
    messages.push_back(tests::random_bytes(1 + random() % (size_t{1} << random() % 20), seed));
    if (random() % 2 == 0) {
      output.push(messages.back());
    } else {
      Buffer buffer = pool.take(messages.back().size());
      copy_bytes(messages.back(), buffer.bytes());
      output.push(std::move(buffer), messages.back().size());
    }
  }
  std::vector<Buffer> owners;
  std::vector<ByteView> kept;
  for (const Bytes& message : messages) {
    receive_until(message.size());
    kept.push_back(input.bytes().first(message.size()));
    owners.push_back(input.keep(kept.back()));
    input.consume(message.size());
  }
  for (size_t i = 0; i < messages.size(); ++i) {
    CHECK(to_bytes(kept[i]) == messages[i]);
  }
  CHECK(output.memory_bytes() == 0);
  ends.first.finish_sending();
  CHECK(!input.receive(ends.second, 1));
}

TEST_CASE_FIXTURE(Queues, "a large message is kept where it was received") {
  output.push(Bytes(kMiB));
  receive_until(kMiB);
  ByteView part = input.bytes().subspan(23);
  const uint8_t* before = part.data();
  const Buffer owner = input.keep(part);
  CHECK(part.data() == before);
}

TEST_CASE("a pool lends the same memory again") {
  BufferPool pool;
  pool.take(kMiB - 1).bytes()[100] = 42;
  // Had the pool freed it, the allocator could return the same memory unchanged. This clears it.
  const Bytes meanwhile(kMiB);
  const Buffer again = pool.take(kMiB);
  CHECK(again.size() == kMiB);
  CHECK(again.bytes()[100] == 42);
}

}  // namespace base
