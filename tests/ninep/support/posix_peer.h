#pragma once

#include "ninep/codec/posix_fields.h"
#include "tests/ninep/support/peer.h"

namespace tests {

// A Peer that has negotiated 9P2000.L and attached kRootFid.
class PosixPeer : public Peer {
 public:
  explicit PosixPeer(base::Socket socket) : Peer(std::move(socket)) {
    call<ninep::Rversion>(ninep::Tversion{8192, "9P2000.L"});
    call<ninep::Rattach>(ninep::Tattach{kRootFid, ninep::kNoFid, "", "", 0});
  }

  uint32_t errno_from(const ninep::Request& request) {
    return call<ninep::Rlerror>(request).error_number;
  }

  // Both leave `fid` open on a file in the root, by default for reading and writing.
  void make_file(uint32_t fid, const std::string& name, uint32_t flags = 2) {
    walk(fid, {});
    call<ninep::Rlcreate>(ninep::Tlcreate{fid, name, flags, 0644, 0});
  }

  void open(uint32_t fid, const std::string& name, uint32_t flags = 2) {
    walk(fid, {name});
    call<ninep::Rlopen>(ninep::Tlopen{fid, flags});
  }

  void write(uint32_t fid, uint64_t offset, std::string_view text) {
    call<ninep::Rwrite>(ninep::Twrite{fid, offset, base::bytes_of(text)});
  }

  ninep::Rgetattr attributes(uint32_t fid) {
    return call<ninep::Rgetattr>(ninep::Tgetattr{fid, ninep::kGetattrBasic});
  }
};

struct PosixAttached : TestServer {
  PosixAttached() { run_cached_and_cold(); }

  PosixPeer client{connect()};
};

}  // namespace tests
