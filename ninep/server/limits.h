#pragma once

#include <cstddef>

#include "base/bytes.h"

namespace ninep {

struct Limits {
  // For the server. A client over the limit is hung up on; a request with no free worker queues.
  size_t connections = 4096;
  size_t workers = 64;

  // For each connection. Linux holds a fid for every name that it has cached.
  size_t fids = size_t{1} << 20;

  // For each connection: the fids that hold an extended attribute in memory, and the locked ranges.
  size_t attribute_fids = 512;
  size_t locks = 4096;

  // For each connection: the requests that have to wait, and their data. At either limit the server
  // stops reading, so that the client is slowed rather than failed.
  size_t waiting_requests = 256;
  size_t waiting_bytes = 32 * base::kMiB;
};

}  // namespace ninep
