#pragma once

#include <optional>

#include "base/bytes.h"

namespace venti::engine {

// Raw deflate streams (RFC 1951) from one library. Each library reads what the other writes.
// The functions keep no state.
struct Deflate {
  // The length of the stream, or nothing if it does not fit in `stream`.
  std::optional<size_t> (*compress)(base::ByteView plain, base::MutableByteView stream);

  // Whether `stream` is one whole stream that exactly fills `plain`. If it is not, `plain` still
  // holds what came before the fault.
  bool (*inflate)(base::ByteView stream, base::MutableByteView plain);
};

Deflate zlib_deflate();

// ISA-L if this build has it, else zlib.
Deflate fastest_deflate();

}  // namespace venti::engine
