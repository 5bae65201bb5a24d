#pragma once

#include <chrono>
#include <cstddef>

#include "base/bytes.h"

namespace ninep {

struct Limits {
  // For the server. A client over the limit is hung up on; a request with no free worker queues.
  size_t connections = 4096;
  size_t workers = 256;

  // For each connection. Linux holds a fid for every name that it has cached.
  size_t fids = size_t{1} << 20;

  // For each connection: the fids that hold an extended attribute in memory, and the locked ranges.
  size_t attribute_fids = 512;
  size_t locks = 4096;

  // A client of the extended dialect that is silent for so long loses the locks that others want.
  std::chrono::milliseconds lease{90'000};

  // For each connection: the requests that have to wait, the data of those that write, and the room
  // for those that read, which is not touched until then. At any of these limits the server stops
  // reading, so that the client is slowed rather than failed.
  size_t waiting_requests = 256;
  size_t waiting_bytes = 32 * base::kMiB;
  size_t waiting_read_bytes = 256 * base::kMiB;
};

}  // namespace ninep
