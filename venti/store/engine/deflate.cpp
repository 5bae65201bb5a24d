#include "venti/store/engine/deflate.h"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <memory>
#include <new>

#ifdef FOSSILFS_HAVE_ISAL
#include <isa-l/igzip_lib.h>
#endif

namespace venti::engine {
namespace {

// The libraries agree on these names. ISA-L lacks the const, but does not write to its input.
template <typename Stream>
void connect(Stream& stream, base::ByteView input, base::MutableByteView output) {
  stream.next_in = const_cast<uint8_t*>(input.data());
  stream.avail_in = static_cast<uint32_t>(input.size());
  stream.next_out = output.data();
  stream.avail_out = static_cast<uint32_t>(output.size());
}

// With the fixed arguments used here, zlib can fail to start only for want of memory.
void check_started(int status) {
  if (status != Z_OK) {
    throw std::bad_alloc();
  }
}

std::optional<size_t> zlib_compress(base::ByteView plain, base::MutableByteView stream) {
  z_stream state{};
  check_started(deflateInit2(&state, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY));
  connect(state, plain, stream);
  const bool fits = deflate(&state, Z_FINISH) == Z_STREAM_END;
  deflateEnd(&state);
  return fits ? std::optional<size_t>(state.total_out) : std::nullopt;
}

bool zlib_inflate(base::ByteView stream, base::MutableByteView plain) {
  z_stream state{};
  check_started(inflateInit2(&state, -MAX_WBITS));
  connect(state, stream, plain);
  const bool ended = inflate(&state, Z_FINISH) == Z_STREAM_END;
  inflateEnd(&state);
  return ended && state.avail_in == 0 && state.avail_out == 0;
}

#ifdef FOSSILFS_HAVE_ISAL

std::optional<size_t> isal_compress(base::ByteView plain, base::MutableByteView stream) {
  struct Workspace {
    isal_zstream state;
    std::array<uint8_t, ISAL_DEF_LVL2_DEFAULT> tables;
  };
  const auto workspace = std::make_unique_for_overwrite<Workspace>();
  isal_zstream& state = workspace->state;
  isal_deflate_stateless_init(&state);
  state.level = 2;
  state.level_buf = workspace->tables.data();
  state.level_buf_size = static_cast<uint32_t>(workspace->tables.size());
  state.end_of_stream = 1;
  connect(state, plain, stream);
  const bool fits = isal_deflate_stateless(&state) == COMP_OK;
  return fits ? std::optional<size_t>(state.total_out) : std::nullopt;
}

bool isal_inflate_whole(base::ByteView stream, base::MutableByteView plain) {
  const auto state = std::make_unique_for_overwrite<inflate_state>();
  isal_inflate_init(state.get());
  connect(*state, stream, plain);
  const bool ended = isal_inflate_stateless(state.get()) == ISAL_DECOMP_OK;
  return ended && state->avail_in == 0 && state->avail_out == 0;
}

#endif

}  // namespace

Deflate zlib_deflate() {
  return {zlib_compress, zlib_inflate};
}

Deflate fastest_deflate() {
#ifdef FOSSILFS_HAVE_ISAL
  return {isal_compress, isal_inflate_whole};
#else
  return zlib_deflate();
#endif
}

}  // namespace venti::engine
