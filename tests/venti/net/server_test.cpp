#include <future>
#include <list>
#include <set>

#include "base/host.h"
#include "tests/venti/net/served_store.h"

namespace venti::net {
namespace {

using namespace tests;

constexpr uint8_t kDataOnWire = 13;

// A client that sends whatever it is told to.
class RawClient {
 public:
  struct Answer {
    int tag;
    std::string text;  // The payload, or "error: " and the reason.
  };

  explicit RawClient(const base::Address& address, Version version = Version::v02)
      : socket_(base::dial(address)), version_(version) {
    socket_.send(base::bytes_of(greeting(version == Version::v02 ? "02" : "09:04:02")));
    base::Bytes line(greeting("04:02").size());
    socket_.receive_all(line);
    REQUIRE(base::text_of(line).starts_with("venti-04:02-"));
    REQUIRE(ask({.type = RequestType::hello, .version = name_of(version)}) ==
            std::string("\0\11anonymous\0\0", 13));
  }

  const base::Socket& socket() const { return socket_; }

  void send(const std::vector<Request>& requests) const {
    base::Bytes bytes;
    for (const Request& request : requests) {
      encode_request(version_, request, bytes);
    }
    socket_.send(bytes);
  }

  Answer receive() const {
    base::Bytes frame(length_width(version_));
    socket_.receive_all(frame);
    socket_.receive_all(base::Writer(frame).zeros(base::load_integer(frame)));
    const Reply reply = decode_reply(version_, frame);
    return {reply.tag, reply.error ? "error: " + std::string(*reply.error)
                                   : std::string(base::text_of(reply.payload))};
  }

  std::string ask(const Request& request) const {
    send({request});
    const Answer answer = receive();
    CHECK(answer.tag == request.tag);
    return answer.text;
  }

 private:
  base::Socket socket_;
  Version version_;
};

// Reads every block as the largest there is, once it is let.
class GatedStore final : public Store {
 public:
  void read_blocks(std::span<BlockRead> blocks) override {
    reads += blocks.size();
    is_open.wait(false);
    for (BlockRead& block : blocks) {
      block.bytes.resize(kMaxBlockSize);
    }
  }

  void write_blocks(std::span<const BlockWrite> blocks) override { writes += blocks.size(); }
  void sync() override {}

  std::atomic<size_t> reads = 0;
  std::atomic<size_t> writes = 0;
  std::atomic<bool> is_open = true;
};

// Its one loop thread serves all clients. Unlike TCP, a Unix socket has buffers that stay small.
struct GatedServer {
  // Gives the server many turns in which to do what it should not.
  void let_run() const {
    const RawClient other(address);
    for (int count = 0; count < 200; ++count) {
      CHECK(other.ask({.type = RequestType::ping}).empty());
    }
  }

  GatedStore store;
  ScratchDirectory scratch;
  RecordingLog log;
  base::EventLoop loop{1};
  Server server{loop, log, store};
  base::Address address = server.listen(base::Address::parse(scratch / "socket"));
};

Request write_of(base::ByteView data, uint8_t tag = 0) {
  return {.type = RequestType::write, .tag = tag, .wire_type = kDataOnWire, .data = data};
}

Request read_of(base::ByteView data, uint8_t tag = 0, uint32_t count = UINT16_MAX) {
  return {.type = RequestType::read,
          .tag = tag,
          .score = Score::of(data),
          .count = count,
          .wire_type = kDataOnWire};
}

std::string score_text(base::ByteView data) {
  return std::string(base::text_of(Score::of(data).bytes));
}

std::string read_to_end(const base::Socket& socket) {
  std::string text;
  base::Bytes buffer(1024);
  while (const size_t count = socket.receive(buffer)) {
    text += base::text_of(buffer).substr(0, count);
  }
  return text;
}

}  // namespace

TEST_CASE("the server answers under both versions, and errors leave the connection open") {
  for (const Version version : {Version::v02, Version::v04}) {
    const ServedStore served;
    const RawClient client(served.address(), version);
    const base::ByteView block = base::bytes_of("hello");
    CHECK(client.ask(read_of(block)) ==
          "error: no block with score " + Score::of(block).hex() + "/0 exists");
    CHECK(client.ask(write_of(block, 255)) == score_text(block));
    CHECK(client.ask(read_of(block, 1, 4)) == "error: read too small: asked for 4 need at least 5");
    CHECK(client.ask(read_of(block, 2, 5)) == "hello");
    CHECK(client.ask(read_of(block, 2, 1U << 20)) == "hello");
    CHECK(client.ask(write_of({})) == score_text({}));
    CHECK(client.ask(read_of({})).empty());
    CHECK(client.ask(write_of(base::Bytes(kMaxBlockSize + 1))) == "error: lump too large");
    CHECK(client.ask({.type = RequestType::write, .wire_type = 10, .data = block}) ==
          "error: invalid lump type");
    CHECK(client.ask({.type = RequestType::hello, .version = "02"}) == "error: unknown request");
    CHECK(client.ask({.type = RequestType::ping, .tag = 3}).empty());
    CHECK(client.ask({.type = RequestType::sync, .tag = 4}).empty());

    client.send({read_of(block, 5), {.type = RequestType::goodbye}});
    CHECK(client.receive().text == "hello");
    CHECK(read_to_end(client.socket()).empty());
  }
}

TEST_CASE("the server skips malformed and oversized frames") {
  const ServedStore served;
  const RawClient client(served.address(), Version::v04);
  client.socket().send(base::Bytes{0, 0, 0, 0, 0, 0, 0, 1, 12, 0, 0, 0, 3, 12, 1, 0});
  for (const size_t size : {size_t{65529}, size_t{65530}, 3 * base::kMiB}) {
    CHECK(client.ask(write_of(random_bytes(size, 1), 8)) == "error: lump too large");
  }
  CHECK(client.ask({.type = RequestType::ping, .tag = 9}).empty());
}

TEST_CASE("the server hangs up on a wrong greeting or hello") {
  const ServedStore served;
  const auto hello = [](uint8_t tag, std::string_view version) {
    base::Bytes bytes = base::to_bytes(base::bytes_of(greeting("02")));
    encode_request(Version::v02, {.type = RequestType::hello, .tag = tag, .version = version},
                   bytes);
    return std::string(base::text_of(bytes));
  };
  for (const std::string& opening : {std::string("GET /"), greeting("03"), hello(1, "02"),
                                     hello(0, "04"), "venti-" + std::string(2000, '0')}) {
    const base::Socket socket = base::dial(served.address());
    socket.send(base::bytes_of(opening));
    CHECK(read_to_end(socket) == greeting("04:02"));
  }
}

TEST_CASE("a read-only server refuses writes") {
  ServedStore served(true);
  const RawClient client(served.address());
  CHECK(client.ask(write_of(base::bytes_of("hello"))) == "error: read only");
  CHECK(served.store().stats().blocks == 0);
}

TEST_CASE("a sync covers, and a read finds, the writes sent before it") {
  ServedStore served;
  const Blocks blocks = mixed_blocks(254, 1);
  std::vector<Request> requests;
  for (const base::Bytes& block : blocks) {
    requests.push_back(write_of(block, static_cast<uint8_t>(requests.size())));
  }
  requests.push_back(read_of(blocks.back(), 254));
  requests.push_back({.type = RequestType::sync, .tag = 255});
  const RawClient client(served.address());
  client.send(requests);
  std::set<int> tags;
  while (tags.size() < kTagCount) {
    const auto [tag, text] = client.receive();
    REQUIRE(tags.insert(tag).second);
    if (tag < 254) {
      CHECK(text == score_text(blocks[tag]));
    } else if (tag == 254) {
      CHECK(text == base::text_of(blocks.back()));
    } else {
      CHECK(tags.size() >= 255);
    }
  }
  served.crash();
  CHECK(count_unreadable(served.store(), blocks) == 0);
}

TEST_CASE("a slow sync holds up no other request") {
  ServedStore served;
  std::promise<void> release;
  served.rig().data().before_each([released = release.get_future().share()](DeviceCall call) {
    if (call == DeviceCall::barrier) {
      released.wait();
    }
  });
  const RawClient client(served.address());
  const base::ByteView block = base::bytes_of("hello");
  client.ask(write_of(block));
  client.send({{.type = RequestType::sync, .tag = 1}});
  CHECK(client.ask(read_of(block, 2)) == "hello");
  std::list<RawClient> others;
  while (others.size() < 50) {
    CHECK(others.emplace_back(served.address()).ask(read_of(block)) == "hello");
  }
  release.set_value();
  CHECK(client.receive().tag == 1);
}

TEST_CASE("a score collision is refused alone") {
  ServedStore served;
  const base::ByteView clashing = base::bytes_of("clashing");
  const BlockWrite other{BlockType::data, Score::of(clashing), base::bytes_of("other")};
  served.store().write_blocks({&other, 1});
  const RawClient client(served.address());
  client.send({write_of(clashing, 0), write_of(base::bytes_of("sound"), 1)});
  for (int count = 0; count < 2; ++count) {
    const auto [tag, text] = client.receive();
    CHECK(text.starts_with(tag == 0 ? "error: score collision"
                                    : score_text(base::bytes_of("sound"))));
  }
}

TEST_CASE("requests beyond 256 in flight wait in the socket") {
  GatedServer gated;
  gated.store.is_open = false;
  const RawClient client(gated.address);
  std::vector<Request> requests(kTagCount, read_of({}, 0, 0));
  requests.push_back({.type = RequestType::ping, .tag = 9});
  client.send(requests);
  gated.let_run();
  base::Bytes byte(1);
  CHECK_FALSE(client.socket().try_receive(byte));
  gated.store.is_open = true;
  gated.store.is_open.notify_all();
  size_t pings = 0;
  for (size_t count = 0; count < requests.size(); ++count) {
    pings += client.receive().tag == 9 ? 1 : 0;
  }
  CHECK(pings == 1);
}

TEST_CASE("a client that never reads its replies is no longer listened to, and holds up nobody") {
  GatedServer gated;
  const RawClient client(gated.address);
  const std::vector<Request> requests(1000, read_of({}));
  client.send(requests);
  CHECK(eventually([&] { return gated.store.reads > 0; }));
  gated.let_run();
  CHECK(gated.store.reads <= kTagCount + 32);
  for (size_t count = 0; count < requests.size(); ++count) {
    CHECK(client.receive().text.size() == kMaxBlockSize);
  }
}

TEST_CASE("a message that never ends holds up nobody, and one of 4 GiB is refused at its start") {
  GatedServer gated;
  const RawClient silent(gated.address, Version::v04);
  silent.socket().send(base::Bytes{0, 0, 0x80, 0, 14, 1, 13, 0, 0, 0, 'x'});
  const RawClient endless(gated.address, Version::v04);
  endless.socket().send(base::Bytes{0xFF, 0xFF, 0xFF, 0xFF, 14, 1});
  CHECK(endless.receive().text == "error: lump too large");
  endless.socket().send(base::Bytes(4 * base::kMiB));
  gated.let_run();
  CHECK(gated.store.writes == 0);
}

TEST_CASE("a client beyond 1,024 is hung up on, until another leaves") {
  base::raise_descriptor_limit();
  const GatedServer gated;
  std::list<RawClient> clients;
  while (clients.size() < 1024) {
    clients.emplace_back(gated.address);
  }
  const auto is_greeted = [&] {
    base::Bytes byte(1);
    return base::dial(gated.address).receive(byte) > 0;
  };
  CHECK_FALSE(is_greeted());
  CHECK(eventually([&] { return contains(gated.log.text(), "limit of 1024 connections"); }));
  CHECK(clients.front().ask({.type = RequestType::ping}).empty());
  clients.pop_back();
  CHECK(eventually(is_greeted));
}

}  // namespace venti::net
