#include <algorithm>
#include <thread>

#include "tests/venti/copy/trees.h"
#include "tests/venti/store/check/repair_rig.h"
#include "tests/venti/store/engine/rig.h"

namespace venti {
namespace {

using namespace tests;
using base::ErrorKind;

constexpr size_t kHoleBytes = 4096;

// The blocks whose records overlap a range of the data file.
std::set<uint64_t> halves_in_range(RepairRig& rig, uint64_t start, uint64_t end) {
  const base::Bytes data = rig.folder().contents("data");
  std::set<uint64_t> halves;
  for (const engine::IndexEntry& entry : engine::decode_entries(rig.folder().contents("index"))) {
    const auto header = engine::parse_header(base::ByteView(data).subspan(entry.offset));
    if (entry.offset < end && entry.offset + header->record_size() > start) {
      halves.insert(entry.half_score);
    }
  }
  return halves;
}

// The report names the blocks that cannot be read, and no others.
void check_names(const StoreReport& report, const std::set<Score>& gone) {
  CHECK(report.lost.size() == gone.size());
  for (const Score& score : gone) {
    const auto found = report.lost.find({engine::half_score(score), wire_type(BlockType::data)});
    REQUIRE(found != report.lost.end());
    CHECK((!found->second.score_is_whole || found->second.key.score == score));
  }
}

// The old data file's bytes, where `name` has them.
void check_set_aside(const MemoryFolder& folder, const std::string& name, base::ByteView old_data,
                     uint64_t expected_bytes) {
  const base::Bytes file = folder.contents(name);
  base::Reader reader(file, "the file of damaged bytes");
  CHECK(base::text_of(reader.bytes(4)) == "vdmg");
  CHECK(reader.u16() == 1);
  uint64_t total = 0;
  while (reader.remaining() > 0) {
    const uint64_t offset = reader.u64();
    const base::ByteView piece = reader.bytes(reader.u32());
    CHECK((base::text_of(piece) == base::text_of(old_data.subspan(offset, piece.size()))));
    total += piece.size();
  }
  CHECK(total == expected_bytes);
}

void forbid_changes(MemoryFolder& folder) {
  folder.before_each([](DeviceCall call) { CHECK(call == DeviceCall::read); });
}

}  // namespace

TEST_CASE("a sound store verifies with progress, and a repair leaves it alone") {
  Blocks blocks = mixed_blocks(10, 1);
  while (blocks.size() < 50) {
    blocks.push_back(random_bytes(kMaxBlockSize, blocks.size()));
  }
  RepairRig rig(blocks, 10);
  forbid_changes(rig.folder());
  std::vector<uint64_t> steps;
  const StoreReport report =
      verify_store(rig.folder(), [&](uint64_t done, uint64_t) { steps.push_back(done); });
  CHECK(report.is_sound());
  CHECK(report.sound_blocks == blocks.size());
  REQUIRE(steps.size() >= 3);
  CHECK(steps.back() == rig.folder().file("data").size());
  CHECK_FALSE(repair_store(rig.folder()).changed_files);
}

TEST_CASE("a hole costs only the records that it touches, and writing them again heals") {
  const Blocks blocks = mixed_blocks(40, 1, 4000);
  RepairRig whole(blocks, 8);
  const uint64_t size = whole.folder().file("data").size();
  for (uint64_t start = 0; start + kHoleBytes <= size; start += 1531) {
    CAPTURE(start);
    RepairRig rig = whole.after_power_cut();
    rig.overwrite("data", start,
                  start % 2 == 0 ? base::Bytes(kHoleBytes) : random_bytes(kHoleBytes, start));
    const base::Bytes old_data = rig.folder().contents("data");
    const std::set<Score> unreadable_before = rig.unreadable(blocks);
    const StoreReport found = verify_store(rig.folder());
    REQUIRE(found.ranges.size() == 1);

    const RepairResult result = repair_store(rig.folder());
    rig.check_valid();
    check_set_aside(rig.folder(), result.set_aside_path, old_data, found.ranges[0].size);
    const std::set<Score> gone = rig.unreadable(blocks);
    CHECK(std::ranges::includes(unreadable_before, gone));
    check_names(found, gone);
    check_names(result.report, gone);
    const std::set<uint64_t> touched = halves_in_range(whole, start, start + kHoleBytes);
    for (const Score& score : gone) {
      CHECK(touched.contains(engine::half_score(score)));
      CHECK(error_kind([&] { rig.open()->read(score, BlockType::data); }) == ErrorKind::damaged);
    }
    CHECK(verify_store(rig.folder()).lost_earlier.blocks.size() == gone.size());

    write_all(*rig.open(), blocks);
    CHECK(rig.unreadable(blocks).empty());
    CHECK(verify_store(rig.folder()).lost_earlier.blocks.empty());
  }
}

TEST_CASE("a flipped byte in a header loses nothing, unless it is a size within a batch") {
  const Blocks blocks{random_bytes(1100, 1), text_bytes(300, 2), text_bytes(200, 3)};
  const RepairRig whole(blocks, 3);
  const uint64_t batch = engine::kPlainHeaderSize + blocks[0].size();
  std::vector<uint64_t> spots;
  for (uint64_t spot = 0; spot < engine::compressed_header_size(2); ++spot) {
    const bool is_size = spot == 28 || spot == 29 || spot == 55 || spot == 56;
    if (spot < engine::kPlainHeaderSize) {
      spots.push_back(spot);
    }
    if (!is_size) {
      spots.push_back(batch + spot);
    }
  }
  for (const uint64_t spot : spots) {
    CAPTURE(spot);
    RepairRig rig = whole.after_power_cut();
    rig.folder().file("data").flip_byte(spot);
    CHECK(repair_store(rig.folder()).report.lost.empty());
    rig.check_valid();
    CHECK(rig.unreadable(blocks).empty());
  }
}

TEST_CASE("the sound blocks of a damaged batch are salvaged, with or without an index") {
  const Blocks blocks{text_bytes(5000, 1), text_bytes(5000, 2), text_bytes(5000, 3)};
  RepairRig rig(blocks, 3);
  MemoryDevice& data = rig.folder().file("data");
  SUBCASE("overwritten") {
    rig.overwrite("data", data.size() - 100, base::Bytes(100, 0xFF));
  }
  SUBCASE("overwritten, and no index") {
    rig.overwrite("data", data.size() - 100, base::Bytes(100, 0xFF));
    rig.folder().remove("index");
  }
  SUBCASE("cut short") {
    data.resize(data.size() - 100);
  }
  const StoreReport report = repair_store(rig.folder()).report;
  rig.check_valid();
  CHECK(report.salvaged_blocks == 2);
  check_names(report, {Score::of(blocks[2])});
  CHECK(rig.unreadable(blocks).size() == 1);
}

TEST_CASE("a data file that lost its end is told from one with an unfinished append") {
  const Blocks blocks{random_bytes(2000, 1), random_bytes(2000, 2), random_bytes(2000, 3)};
  RepairRig rig(blocks);
  MemoryDevice& data = rig.folder().file("data");
  SUBCASE("lost") {
    data.resize(data.size() / 3);
    check_names(repair_store(rig.folder()).report, {Score::of(blocks[1]), Score::of(blocks[2])});
  }
  SUBCASE("unfinished") {
    rig.overwrite("data", data.size(), random_bytes(500, 4));
    const base::Bytes old_data = rig.folder().contents("data");
    CHECK(verify_store(rig.folder()).is_sound());
    check_set_aside(rig.folder(), repair_store(rig.folder()).set_aside_path, old_data, 500);
  }
  rig.check_valid();
}

TEST_CASE("a block that has another sound copy is not gone") {
  const Blocks blocks{random_bytes(2000, 1), random_bytes(2000, 2)};
  RepairRig rig(blocks);
  rig.folder().file("data").flip_byte(100);
  write_all(*rig.open(), blocks);
  SUBCASE("a later one") {}
  SUBCASE("an earlier one") {
    rig.folder().file("data").flip_byte(100);
    rig.folder().file("data").flip_byte(rig.folder().file("data").size() - 1);
  }
  const StoreReport report = repair_store(rig.folder()).report;
  CHECK(report.ranges.size() == 1);
  CHECK(report.lost.empty());
  CHECK(rig.unreadable(blocks).empty());
}

TEST_CASE("a score whose header is gone is taken from the block that points at it") {
  RepairRig rig;
  const Blocks leaves{random_bytes(2000, 1), random_bytes(2000, 2)};
  write_tree(*rig.open(), leaves);
  rig.overwrite("data", 0, base::Bytes(500));
  const std::vector<std::string> lines = verify_store(rig.folder()).lines();
  CHECK(std::ranges::count(lines, "gone: " + Score::of(leaves[0]).hex() + "/0") == 1);
}

TEST_CASE("a root that a repair could not save is reported until it is written again") {
  RepairRig rig;
  const base::Bytes root = Root{.name = "only", .block_size = 8192}.encode();
  const Score score = rig.open()->write(BlockType::root, root);
  rig.folder().file("data").flip_byte(engine::compressed_header_size(1) + 5);
  repair_store(rig.folder());
  CHECK(rig.open()->roots().roots.empty());
  const std::string complaint = rig.log();
  CHECK(contains(complaint, "could not save " + score.hex()));
  rig.open()->write(BlockType::root, root);
  CHECK(rig.open()->roots().roots.size() == 1);
  CHECK(rig.log() == complaint);
}

TEST_CASE("a faulty index is made again without copying the data file") {
  const Blocks blocks = mixed_blocks(4200, 1, 40);
  RepairRig rig(blocks, 100);
  const MemoryDevice* data = &rig.folder().file("data");
  SUBCASE("missing") {
    rig.folder().remove("index");
  }
  SUBCASE("with a changed score where start-up does not look") {
    rig.folder().file("index").flip_byte(2);
  }
  SUBCASE("unreadable") {
    rig.folder().make_unreadable("index", 5000, 1);
  }
  CHECK(verify_store(rig.folder()).index_faults > 0);
  CHECK(repair_store(rig.folder()).report.lost.empty());
  rig.check_valid();
  CHECK(&rig.folder().file("data") == data);
}

TEST_CASE("an unreadable sector is damage, and the file that has it is kept") {
  const Blocks blocks = mixed_blocks(40, 1, 4000);
  RepairRig whole(blocks, 8);
  const base::Bytes old_data = whole.folder().contents("data");
  for (const uint64_t start : {size_t{2} * 4096, old_data.size() / 4096 * 4096}) {
    RepairRig rig = whole.after_power_cut();
    rig.folder().make_unreadable("data", start, 512);
    CHECK(verify_store(rig.folder()).unreadable_bytes == 4096);
    const RepairResult result = repair_store(rig.folder());
    rig.check_valid();
    const std::set<Score> gone = rig.unreadable(blocks);
    check_names(result.report, gone);
    CHECK(gone.size() <= halves_in_range(whole, start, start + 4096).size());
    CHECK((rig.folder().contents(result.old_data_path) == old_data));
  }
}

TEST_CASE("too little space is found out before a repair writes anything") {
  RepairRig rig(mixed_blocks(20, 1), 5);
  rig.folder().file("data").flip_byte(1000);
  rig.folder().set_free_bytes(base::kMiB + rig.folder().file("data").size() / 2);
  forbid_changes(rig.folder());
  CHECK(error_kind([&] { repair_store(rig.folder()); }) == ErrorKind::no_space);
}

TEST_CASE("a list of lost blocks of a later version is refused, and a damaged one is mended") {
  const Blocks blocks{random_bytes(2000, 1), random_bytes(2000, 2)};
  RepairRig rig(blocks);
  rig.folder().file("data").flip_byte(100);
  repair_store(rig.folder());
  SUBCASE("later") {
    rig.overwrite("lost", 4, base::Bytes{0, 2});
    rig.overwrite("data", rig.folder().file("data").size(), random_bytes(50, 3));
    forbid_changes(rig.folder());
    CHECK(error_kind([&] { rig.open(); }) == ErrorKind::unsupported);
    CHECK(error_kind([&] { verify_store(rig.folder()); }) == ErrorKind::unsupported);
    CHECK(error_kind([&] { repair_store(rig.folder()); }) == ErrorKind::unsupported);
  }
  SUBCASE("damaged") {
    rig.folder().file("lost").flip_byte(rig.folder().file("lost").size() - 1);
    CHECK(read_failure(*rig.open(), blocks[0]) == ErrorKind::damaged);
    CHECK_FALSE(verify_store(rig.folder()).is_sound());
    repair_store(rig.folder());
    rig.check_valid();
    CHECK(verify_store(rig.folder()).lost_earlier.has_unnamed);
  }
}

TEST_CASE("a store verifies while it is being written") {
  StoreRig rig(files_holding({random_bytes(2000, 1)}, 1));
  std::atomic<bool> finished = false;
  const std::jthread writer([&] {
    for (uint64_t seed = 0; seed < 30; ++seed) {
      write_all(rig.store(), mixed_blocks(10, seed, 2000));
      rig.store().sync();
    }
    finished = true;
  });
  do {
    CHECK(verify_store(rig.store()).is_sound());
  } while (!finished);
  rig.data().flip_byte(100);
  check_names(verify_store(rig.store()), {Score::of(random_bytes(2000, 1))});
}

}  // namespace venti
