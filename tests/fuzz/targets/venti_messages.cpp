#include "tests/fuzz/targets/table.h"
#include "tests/support/memory_device.h"
#include "tests/support/testing.h"
#include "venti/net/batch.h"
#include "venti/net/pipeline.h"
#include "venti/store/engine/store_engine.h"

// The input is one side of a conversation: a greeting, and frames. Frames of even type are served
// from a store, and the others are taken as replies by a client that has requests in flight.
namespace fuzz {
namespace {

namespace net = venti::net;

class VentiPeers {
 public:
  VentiPeers() {
    const base::ByteView block = base::bytes_of("block");
    writes_.add({venti::BlockType::data, venti::Score::of(block), block});
    writes_.request_sync();
    const auto call = std::make_shared<net::ReadCall>();
    call->blocks.push_back({venti::BlockType::data, venti::Score::of(block)});
    call->unsent.push_back(0);
    call->unanswered = 1;
    pipeline_.add(call);
  }

  void serve(net::Version version, const net::Request& request) {
    if (request.type != net::RequestType::read && request.type != net::RequestType::write &&
        request.type != net::RequestType::sync) {
      return;
    }
    net::Batch batch(service_, nullptr, version, {request}, {});
    batch.run();
    base::invariant(net::frame_size(version, batch.replies()) == batch.replies().size(),
                    "a request gets one reply");
    const net::Reply reply = net::decode_reply(version, batch.replies());
    base::invariant(reply.tag == request.tag, "a reply has its request's tag");
    if (!reply.error && request.type == net::RequestType::read) {
      base::invariant(venti::Score::of(reply.payload) == request.score, "a read gives true bytes");
    }
  }

  void hear(const net::Reply& reply) {
    while (pipeline_.next_request()) {
    }
    pipeline_.take(reply);
  }

 private:
  tests::MemoryDevice data_;
  tests::MemoryDevice index_;
  tests::ManualClock clock_;
  tests::RecordingLog log_;
  venti::StoreEngine store_{data_, index_, clock_, log_};
  net::Service service_{store_, log_, false};
  net::WriteLog writes_{base::kMiB};
  net::Pipeline pipeline_{"server", writes_};
};

base::Bytes client_side(net::Version version) {
  const base::ByteView block = base::bytes_of("a block");
  const venti::Score score = venti::Score::of(block);
  base::Bytes bytes = base::to_bytes(base::bytes_of(net::greeting(net::name_of(version))));
  for (const net::Request& request : std::initializer_list<net::Request>{
           {.type = net::RequestType::hello, .version = net::name_of(version)},
           {.type = net::RequestType::write, .tag = 1, .wire_type = 13, .data = block},
           {.type = net::RequestType::sync, .tag = 2},
           {.type = net::RequestType::read, .tag = 3, .score = score, .count = 99, .wire_type = 13},
           {.type = net::RequestType::read, .tag = 4, .score = score, .count = 1U << 20},
           {.type = net::RequestType::ping, .tag = 5},
           {.type = net::RequestType::goodbye, .tag = 6}}) {
    net::encode_request(version, request, bytes);
  }
  return bytes;
}

base::Bytes server_side(const net::Reply& to_write) {
  base::Bytes bytes = base::to_bytes(base::bytes_of(net::greeting("02:04")));
  net::encode_reply(net::Version::v02, to_write, bytes);
  net::encode_reply(net::Version::v02, {net::RequestType::read, 0, base::bytes_of("block")}, bytes);
  net::encode_reply(net::Version::v02, {net::RequestType::sync, 1}, bytes);
  return bytes;
}

}  // namespace

void run_venti_messages(base::ByteView input) {
  base::Reader reader(input, "a conversation", base::ErrorKind::invalid);
  const std::vector<net::Version> versions =
      net::offered_versions(reader.bytes(net::greeting_size(input)));
  VentiPeers peers;
  while (!versions.empty() && reader.remaining() > 0) {
    const net::Version version = versions.front();
    const base::ByteView frame =
        reader.bytes(net::frame_size(version, input.last(reader.remaining())));
    const size_t type_offset = net::length_width(version);
    if (frame.size() > type_offset && frame[type_offset] % 2 == 1) {
      peers.hear(net::decode_reply(version, frame));
    } else {
      peers.serve(version, net::decode_request(version, frame));
    }
  }
}

Seeds venti_message_seeds() {
  const venti::Score score = venti::Score::of(base::bytes_of("block"));
  return {client_side(net::Version::v02), client_side(net::Version::v04),
          server_side({net::RequestType::write, 1, score.bytes}),
          server_side({.tag = 1, .error = "score collision"})};
}

}  // namespace fuzz
