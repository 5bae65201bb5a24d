#include <numeric>

#include "tests/venti/store/engine/rig.h"
#include "venti/store/engine/deflate.h"

namespace venti::engine {
namespace {

using namespace tests;

// These spell out the format afresh, so that the codec is not its own judge.
void put_block_header(base::Writer& writer, const base::Bytes& block) {
  writer.bytes(Score::of(block).bytes);
  writer.u8(13);
  writer.u16(static_cast<uint16_t>(block.size()));
  writer.u32(ManualClock::kStart);
}

base::Bytes joined(const Blocks& blocks) {
  base::Bytes bytes;
  for (const base::Bytes& block : blocks) {
    base::Writer(bytes).bytes(block);
  }
  return bytes;
}

base::Bytes compressed(const Deflate& codec, const base::Bytes& plain) {
  base::Bytes stream(plain.size() + 1000);
  stream.resize(codec.compress(plain, stream).value());
  return stream;
}

base::Bytes batch_record(const Deflate& codec, const Blocks& blocks) {
  const base::Bytes stream = compressed(codec, joined(blocks));
  base::Bytes record;
  base::Writer writer(record);
  writer.u32(0x78c66a15);
  writer.u8(static_cast<uint8_t>(blocks.size()));
  writer.u16(static_cast<uint16_t>(stream.size()));
  for (const base::Bytes& block : blocks) {
    put_block_header(writer, block);
  }
  writer.bytes(stream);
  return record;
}

base::Bytes index_entry(const base::Bytes& block, uint64_t location) {
  base::Bytes entry;
  base::Writer writer(entry);
  const Score score = Score::of(block);
  writer.bytes(base::ByteView(score.bytes).first(8));
  writer.u8(13);
  writer.u48(location);
  return entry;
}

std::vector<RecordHeader> headers_in(base::ByteView bytes) {
  std::vector<RecordHeader> headers;
  while (!bytes.empty()) {
    const std::optional<Record> record = parse_record(bytes);
    REQUIRE((record && record->is_sound()));
    headers.push_back(record->header());
    bytes = bytes.subspan(headers.back().record_size());
  }
  return headers;
}

void check_reads_stream(const Deflate& reader, base::Bytes stream, const base::Bytes& plain) {
  base::Bytes output(plain.size() + 1);
  CHECK_FALSE(reader.inflate(stream, output));
  output.resize(plain.size() - 1);
  CHECK_FALSE(reader.inflate(stream, output));
  output.resize(plain.size());
  CHECK(reader.inflate(stream, output));
  CHECK(output == plain);
  CHECK_FALSE(reader.inflate(base::ByteView(stream).first(stream.size() - 1), output));
  stream.push_back(0);
  CHECK_FALSE(reader.inflate(stream, output));
}

}  // namespace

TEST_CASE("each deflate library reads the other's streams, and only whole ones") {
  Blocks samples = mixed_blocks(30, 1, kMaxBlockSize);
  samples.emplace_back(kMaxBlockSize, 0);
  samples.emplace_back(kMaxBlockSize, 0xFF);
  for (const Deflate& writer : {zlib_deflate(), fastest_deflate()}) {
    for (const base::Bytes& plain : samples) {
      check_reads_stream(zlib_deflate(), compressed(writer, plain), plain);
      check_reads_stream(fastest_deflate(), compressed(writer, plain), plain);
    }
    base::Bytes too_small(900);
    CHECK_FALSE(writer.compress(random_bytes(1000, 1), too_small));
  }
}

TEST_CASE("the files are ventisrv's, byte for byte") {
  const Blocks blocks{random_bytes(5000, 1), text_bytes(3000, 2), text_bytes(700, 3)};
  base::Bytes plain;
  base::Writer writer(plain);
  writer.u32(0x2f9d81e5);
  put_block_header(writer, blocks[0]);
  writer.bytes(blocks[0]);
  const base::Bytes batch = batch_record(fastest_deflate(), {blocks[1], blocks[2]});
  const uint64_t location = plain.size() | uint64_t{1} << 47;

  const StoreFiles files = files_holding(blocks, 3);
  CHECK(contents_of(*files.data) == joined({plain, batch}));
  CHECK(contents_of(*files.index) ==
        joined({index_entry(blocks[0], 0), index_entry(blocks[1], location),
                index_entry(blocks[2], location)}));
}

TEST_CASE("a batch with a count of zero holds 256 blocks") {
  const Blocks blocks = mixed_blocks(256, 1, 100);
  StoreFiles files;
  files.data->write(0, batch_record(zlib_deflate(), blocks));
  StoreRig rig(std::move(files));
  CHECK(count_unreadable(rig.store(), blocks) == 0);
  CHECK(rig.index().size() == 256 * 15);
}

TEST_CASE("blocks written one at a time share records that ventisrv can read") {
  StoreRig rig;
  for (uint64_t seed = 0; seed < 600; ++seed) {
    rig.store().write(BlockType::data, text_bytes(60, seed));
  }
  rig.store().sync();
  const std::vector<RecordHeader> headers = headers_in(contents_of(rig.data()));
  REQUIRE(headers.size() == 3);
  CHECK(headers[0].blocks.size() == 255);

  write_all(rig.store(), mixed_blocks(50, 1, kMaxBlockSize));
  rig.store().write(BlockType::data, random_bytes(kMaxBlockSize, 1));
  rig.store().sync();
  for (const RecordHeader& header : headers_in(contents_of(rig.data()))) {
    CHECK(header.record_size() <= 57375);
  }
}

TEST_CASE("noise that is too short to judge is still stored plain") {
  const StoreFiles files = files_holding({random_bytes(40, 1), random_bytes(900, 2)}, 2);
  CHECK(files.data->size() == 31 + 40 + 31 + 900);
}

TEST_CASE("only noise looks random") {
  for (uint64_t seed = 0; seed < 100; ++seed) {
    CHECK(looks_random(random_bytes(1024 + seed * 500, seed)));
    CHECK_FALSE(looks_random(text_bytes(1024 + seed * 100, seed)));
  }
  base::Bytes block = random_bytes(6000, 1);
  block.resize(8192);
  CHECK_FALSE(looks_random(block));
  std::iota(block.begin(), block.end(), 0);
  CHECK_FALSE(looks_random(block));
}

}  // namespace venti::engine
