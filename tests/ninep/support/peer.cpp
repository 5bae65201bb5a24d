#include "tests/ninep/support/peer.h"

namespace tests {
namespace {

base::Bytes encode_whole(uint16_t tag, const auto& message) {
  base::Bytes bytes;
  const base::ByteView data = ninep::encode(tag, message, bytes);
  base::Writer(bytes).bytes(data);
  return bytes;
}

}  // namespace

base::Bytes encoded(uint16_t tag, const ninep::Request& request) {
  return encode_whole(tag, request);
}

base::Bytes encoded(uint16_t tag, const ninep::Reply& reply) {
  return encode_whole(tag, reply);
}

void Peer::send(uint16_t tag, const ninep::Request& request) const {
  socket_.send(encoded(tag, request));
}

base::ByteView Peer::receive() {
  message_.resize(ninep::kSizeFieldSize);
  socket_.receive_all(message_);
  message_.resize(ninep::announced_size(message_, ninep::kMaxMessageSize));
  socket_.receive_all(std::span(message_).subspan(ninep::kSizeFieldSize));
  return message_;
}

std::string Peer::error_from(const ninep::Request& request) {
  return call<ninep::Rerror>(request).message;
}

void Peer::begin(uint32_t message_size) {
  call<ninep::Rversion>(ninep::Tversion{message_size, "9P2000"});
  call<ninep::Rattach>(ninep::Tattach{kRootFid});
}

void Peer::walk(uint32_t fid, std::vector<std::string> names) {
  const size_t count = names.size();
  REQUIRE(call<ninep::Rwalk>(ninep::Twalk{kRootFid, fid, std::move(names)}).qids.size() == count);
}

void Peer::create(uint32_t fid, const std::string& name, std::string_view text) {
  walk(fid, {});
  call<ninep::Rcreate>(ninep::Tcreate{fid, name, 0644, 2});
  if (!text.empty()) {
    call<ninep::Rwrite>(ninep::Twrite{fid, 0, base::bytes_of(text)});
  }
}

void Peer::make_directory(const std::string& name) {
  constexpr uint32_t kFid = 9999;
  walk(kFid, {});
  call<ninep::Rcreate>(ninep::Tcreate{kFid, name, ninep::kModeDirectory | 0755, 0});
  call<ninep::Rclunk>(ninep::Tclunk{kFid});
}

std::string Peer::read(uint32_t fid) {
  return std::string(base::text_of(call<ninep::Rread>(ninep::Tread{fid, 0, UINT32_MAX}).data));
}

bool Peer::knows_fid(uint32_t fid) {
  send(kCallTag, ninep::Tstat{fid});
  return std::holds_alternative<ninep::Rstat>(ninep::decode_reply(receive()));
}

void Peer::expect_silence() {
  call<ninep::Rflush>(ninep::Tflush{ninep::kNoTag});
}

bool Peer::sees_hang_up() {
  const auto skip_replies = [this] {
    while (true) {
      receive();
    }
  };
  return error_kind(skip_replies) == base::ErrorKind::unavailable;
}

base::Socket TestServer::connect() {
  auto [ours, theirs] = base::connected_pair();
  server.serve(std::move(theirs), for_everyone(service));
  return std::move(ours);
}

Peer TestServer::peer(uint32_t message_size) {
  Peer result(connect());
  result.begin(message_size);
  return result;
}

}  // namespace tests
