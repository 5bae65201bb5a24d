#pragma once

#include <string>
#include <vector>

#include "base/net/socket.h"
#include "ninep/codec/codec.h"
#include "ninep/server/server.h"
#include "tests/ninep/support/memory_service.h"
#include "tests/support/testing.h"

namespace tests {

inline ninep::ServiceFactory for_everyone(const std::shared_ptr<ninep::Service>& service) {
  return [service](const base::Peer& /*peer*/) { return service; };
}

constexpr uint32_t kRootFid = 0;

// One end of a 9P connection, which sends whatever it is told to.
class Peer {
 public:
  explicit Peer(base::Socket socket) : socket_(std::move(socket)) {}

  const base::Socket& socket() const { return socket_; }

  void send(uint16_t tag, const ninep::Request& request) const;

  // The next whole message, which holds until the one after.
  base::ByteView receive();

  // The next message must be this reply.
  template <typename Expected>
  Expected expect(uint16_t tag) {
    const base::ByteView message = receive();
    const ninep::Reply reply = ninep::decode_reply(message);
    const auto* error = std::get_if<ninep::Rerror>(&reply);
    const std::string reason = error != nullptr ? error->message : "no error";
    REQUIRE(ninep::decode_tag(message) == tag);
    REQUIRE_MESSAGE(std::holds_alternative<Expected>(reply), reason);
    return std::get<Expected>(reply);
  }

  template <typename Expected>
  Expected call(const ninep::Request& request) {
    send(kCallTag, request);
    return expect<Expected>(kCallTag);
  }

  std::string error_from(const ninep::Request& request);

  // Negotiates, and attaches kRootFid.
  void begin(uint32_t message_size = 8192);

  void walk(uint32_t fid, std::vector<std::string> names);

  // Makes a file in the root, and leaves `fid` open on it for reading and writing.
  void create(uint32_t fid, const std::string& name, std::string_view text = "");
  void make_directory(const std::string& name);

  std::string read(uint32_t fid);
  bool knows_fid(uint32_t fid);

  // Returns once the server has taken all earlier requests. It must have answered none meanwhile.
  void expect_silence();

  // Skips any replies.
  bool sees_hang_up();

 private:
  static constexpr uint16_t kCallTag = 60'000;

  base::Socket socket_;
  base::Bytes message_;
};

base::Bytes encoded(uint16_t tag, const ninep::Request& request);
base::Bytes encoded(uint16_t tag, const ninep::Reply& reply);

// A server of one tree in memory.
struct TestServer {
  explicit TestServer(const ninep::Limits& limits = {}) : server(loop, log, limits) {}
  ~TestServer() { service->release(); }

  // Makes the test run twice: with every call answered at once, and with every call on a worker.
  void run_cached_and_cold() const {
    SUBCASE("cached") {}
    SUBCASE("cold") {
      service->make_cold();
    }
  }

  base::Socket connect();

  // One that has begun its session.
  Peer peer(uint32_t message_size = 8192);

  std::shared_ptr<MemoryService> service = std::make_shared<MemoryService>();
  RecordingLog log;
  base::EventLoop loop{2};
  ninep::Server server;
};

}  // namespace tests
