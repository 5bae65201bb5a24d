#include "tests/venti/store/engine/rig.h"
#include "venti/store/engine/index_check.h"

namespace venti::engine {
namespace {

using namespace tests;
using base::ErrorKind;

// A store, and a copy of its files for a test to spoil.
struct Spoiled {
  explicit Spoiled(Blocks contents = mixed_blocks(40, 1), size_t group = 5)
      : blocks(std::move(contents)), whole(files_holding(blocks, group)) {}

  // Start-up must bring both files back exactly, and log `finding`.
  void check_mended(std::string_view finding) const {
    StoreRig rig(files.after_process_death());
    CHECK(contains(rig.log(), finding));
    CHECK(count_unreadable(rig.store(), blocks) == 0);
    CHECK(contents_of(rig.data()) == contents_of(*whole.data));
    CHECK(contents_of(rig.index()) == contents_of(*whole.index));
    CHECK(StoreRig(rig.files().after_process_death()).log().empty());
  }

  Blocks blocks;
  StoreFiles whole;
  StoreFiles files = whole.after_process_death();
};

void append(MemoryDevice& device, base::ByteView bytes) {
  device.write(device.size(), bytes);
}

// Noise that holds a whole record, and then a header whose length reaches far beyond the block.
base::Bytes block_with_records_inside() {
  const Blocks inner{random_bytes(2000, 7), random_bytes(30000, 8)};
  base::Bytes block = contents_of(*files_holding(inner, 1).data);
  block.resize(4000);
  return block;
}

size_t data_reads_at_start(size_t block_count) {
  StoreFiles files = files_holding(mixed_blocks(block_count, 1, 40), 100);
  size_t reads = 0;
  files.data->before_each([&](DeviceCall call) { reads += call == DeviceCall::read ? 1 : 0; });
  const StoreRig rig(std::move(files));
  CHECK(rig.log().empty());
  return reads;
}

}  // namespace

TEST_CASE("start-up mends the index") {
  const Spoiled store;
  MemoryDevice& index = *store.files.index;
  SUBCASE("missing") {
    index.resize(0);
    store.check_mended("index: added 40 entries");
  }
  SUBCASE("cut at any byte") {
    for (uint64_t size = index.size() - 1; size > 30 * kIndexEntrySize; size -= 7) {
      index.resize(size);
      store.check_mended("index: added");
    }
  }
  SUBCASE("long, with entries for records that never landed") {
    append(index, encode_entries({{IndexEntry{7, store.files.data->size(), 13, false}}}));
    store.check_mended("index: dropped the last 1 entries");
  }
  SUBCASE("long, with its own entries again") {
    append(index, contents_of(index));
    store.check_mended("index: dropped the last 40 entries");
  }
  SUBCASE("with a hole") {
    index.write(100, base::Bytes(200));
    store.check_mended("index: added");
  }
  SUBCASE("with any byte flipped") {
    for (uint64_t offset = 0; offset < index.size(); offset += 13) {
      index.flip_byte(offset);
      store.check_mended("index: added");
      index.flip_byte(offset);
    }
  }
}

TEST_CASE("start-up mends a large index far from its end") {
  const Spoiled store(mixed_blocks(2 * kUnsyncedEntryLimit, 1, 40), 128);
  SUBCASE("a hole") {
    store.files.index->write(1500, base::Bytes(512));
  }
  SUBCASE("the index of another data file") {
    IndexEntries entries = decode_entries(contents_of(*store.files.index));
    for (IndexEntry& entry : entries) {
      entry.half_score = ~entry.half_score;
    }
    store.files.index->write(0, encode_entries(entries));
  }
  store.check_mended("index: added");
}

TEST_CASE("start-up drops a torn tail") {
  const Spoiled store;
  MemoryDevice& data = *store.files.data;
  SUBCASE("of zeros") {
    data.resize(data.size() + 3 * base::kMiB / 2);
    store.check_mended("data: dropped a torn tail of 1572864 bytes");
  }
  SUBCASE("of noise") {
    append(data, random_bytes(5000, 1));
    store.check_mended("data: dropped a torn tail of 5000 bytes");
  }
}

TEST_CASE("start-up drops a record that is cut short at any byte, indexed or not") {
  for (const base::Bytes& last : {random_bytes(60, 9), text_bytes(300, 9)}) {
    const Spoiled store(mixed_blocks(3, 1, 200), 1);
    StoreRig longer(store.whole.after_process_death());
    longer.store().write(BlockType::data, last);
    longer.store().sync();
    const base::Bytes data = contents_of(longer.data());
    for (const bool indexed : {false, true}) {
      store.files.index->write(0, contents_of(indexed ? longer.index() : *store.whole.index));
      store.files.data->resize(0);
      for (size_t size = store.whole.data->size() + 1; size < data.size(); ++size) {
        store.files.data->write(0, base::ByteView(data).first(size));
        store.check_mended("data: dropped a torn tail");
      }
    }
  }
}

TEST_CASE("damage in the middle cuts nothing off, with or without an index") {
  const Blocks blocks{random_bytes(3000, 1), block_with_records_inside(), text_bytes(900, 2),
                      random_bytes(3000, 3)};
  const StoreFiles whole = files_holding(blocks, 1);
  const uint64_t second_record = kPlainHeaderSize + blocks[0].size();
  // The magic, the score, a length that then runs past the end of the file, and the payload.
  for (const uint64_t spot : {0, 10, 25, 3000}) {
    for (const bool indexed : {false, true}) {
      StoreFiles files = whole.after_process_death();
      files.data->flip_byte(second_record + spot);
      files.index->resize(indexed ? files.index->size() : 0);
      StoreRig rig(std::move(files));
      CHECK(rig.data().size() == whole.data->size());
      // Where the index and the header agree, start-up has no cause to read the payload.
      CHECK(contains(rig.log(), "left in place") == (!indexed || spot < kPlainHeaderSize));
      CHECK(count_unreadable(rig.store(), blocks) == 1);
      CHECK(read_failure(rig.store(), blocks[1]) ==
            (indexed ? ErrorKind::damaged : ErrorKind::not_found));
    }
  }
}

TEST_CASE("records inside a sound block are not taken for the store's own") {
  const Spoiled store({block_with_records_inside(), random_bytes(3000, 1)}, 1);
  store.files.index->resize(0);
  store.check_mended("index: added 2 entries");
}

TEST_CASE("a torn block with records inside hides nothing that is written after it") {
  const Blocks earlier = mixed_blocks(1, 1);
  const Blocks later = mixed_blocks(10, 2);
  StoreFiles files = files_holding({earlier[0], block_with_records_inside()}, 1);
  files.data->resize(files.data->size() - 500);
  files.index->resize(kIndexEntrySize);
  StoreRig rig(std::move(files));
  CHECK(read_failure(rig.store(), block_with_records_inside()) == ErrorKind::not_found);
  write_all(rig.store(), later);
  rig.store().sync();

  files = rig.files().after_process_death();
  files.index->resize(0);
  StoreRig rebuilt(std::move(files));
  CHECK(count_unreadable(rebuilt.store(), earlier) == 0);
  CHECK(count_unreadable(rebuilt.store(), later) == 0);
}

TEST_CASE("the sound blocks of a damaged last batch survive the loss of the index") {
  const Blocks blocks{text_bytes(500, 1), text_bytes(500, 2), text_bytes(500, 3)};
  StoreFiles files = files_holding(blocks, 3);
  files.data->flip_byte(compressed_header_size(1));
  files.index->resize(0);
  CHECK(count_unreadable(StoreRig(std::move(files)).store(), blocks) == 1);
}

TEST_CASE("a failed read at start-up is not taken for a torn tail") {
  const Spoiled store;
  store.files.index->resize(0);
  store.files.data->before_each(failing(DeviceCall::read, ErrorKind::device_failed));
  const ManualClock clock;
  RecordingLog log;
  CHECK(error_kind([&] {
          const StoreEngine opened(*store.files.data, *store.files.index, clock, log);
        }) == ErrorKind::device_failed);
  store.check_mended("index: added 40 entries");
}

TEST_CASE("start-up reads no more of a large data file than of a small one") {
  CHECK(data_reads_at_start(20'000) < data_reads_at_start(5'000) + kMaxRecordBlocks);
}

}  // namespace venti::engine
