#include "base/checksum.h"

#ifdef FOSSILFS_HAVE_ISAL
#include <isa-l/crc.h>
#else
#include <zlib.h>
#endif

namespace base {

uint32_t crc32(ByteView bytes, uint32_t so_far) {
  // zlib takes a null pointer as a request to start over.
  if (bytes.empty()) {
    return so_far;
  }
#ifdef FOSSILFS_HAVE_ISAL
  return crc32_gzip_refl(so_far, bytes.data(), bytes.size());
#else
  return static_cast<uint32_t>(crc32_z(so_far, bytes.data(), bytes.size()));
#endif
}

}  // namespace base
