#include <algorithm>
#include <thread>

#include "tests/venti/check/patient.h"
#include "tests/venti/copy/trees.h"
#include "tests/venti/local/rig.h"

namespace venti {
namespace {

using namespace tests;
using base::ErrorKind;

constexpr size_t kHoleBytes = 4096;

// The blocks whose records overlap a range of the data file.
std::set<uint64_t> halves_in_range(Patient& patient, uint64_t start, uint64_t end) {
  const base::Bytes data = patient.folder().contents("data");
  std::set<uint64_t> halves;
  for (const local::IndexEntry& entry : local::decode_entries(patient.folder().contents("index"))) {
    const auto header = local::parse_header(base::ByteView(data).subspan(entry.offset));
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
    const auto found = report.lost.find({local::half_score(score), wire_type(BlockType::data)});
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
  Patient patient(blocks, 10);
  forbid_changes(patient.folder());
  std::vector<uint64_t> steps;
  const StoreReport report =
      verify_store(patient.folder(), [&](uint64_t done, uint64_t) { steps.push_back(done); });
  CHECK(report.is_sound());
  CHECK(report.sound_blocks == blocks.size());
  REQUIRE(steps.size() >= 3);
  CHECK(steps.back() == patient.folder().file("data").size());
  CHECK_FALSE(repair_store(patient.folder()).changed_files);
}

TEST_CASE("a hole costs only the records that it touches, and writing them again heals") {
  const Blocks blocks = mixed_blocks(40, 1, 4000);
  Patient whole(blocks, 8);
  const uint64_t size = whole.folder().file("data").size();
  for (uint64_t start = 0; start + kHoleBytes <= size; start += 1531) {
    CAPTURE(start);
    Patient patient = whole.after_power_cut();
    patient.overwrite("data", start,
                      start % 2 == 0 ? base::Bytes(kHoleBytes) : random_bytes(kHoleBytes, start));
    const base::Bytes old_data = patient.folder().contents("data");
    const std::set<Score> unreadable_before = patient.unreadable(blocks);
    const StoreReport found = verify_store(patient.folder());
    REQUIRE(found.stretches.size() == 1);

    const RepairResult result = repair_store(patient.folder());
    patient.check_valid();
    check_set_aside(patient.folder(), result.set_aside_path, old_data, found.stretches[0].size);
    const std::set<Score> gone = patient.unreadable(blocks);
    CHECK(std::ranges::includes(unreadable_before, gone));
    check_names(found, gone);
    check_names(result.report, gone);
    const std::set<uint64_t> touched = halves_in_range(whole, start, start + kHoleBytes);
    for (const Score& score : gone) {
      CHECK(touched.contains(local::half_score(score)));
      CHECK(error_kind([&] { patient.open()->read(score, BlockType::data); }) ==
            ErrorKind::damaged);
    }
    CHECK(verify_store(patient.folder()).lost_earlier.blocks.size() == gone.size());

    write_all(*patient.open(), blocks);
    CHECK(patient.unreadable(blocks).empty());
    CHECK(verify_store(patient.folder()).lost_earlier.blocks.empty());
  }
}

TEST_CASE("a flipped byte in a header loses nothing, unless it is a size within a batch") {
  const Blocks blocks{random_bytes(1100, 1), text_bytes(300, 2), text_bytes(200, 3)};
  const Patient whole(blocks, 3);
  const uint64_t batch = local::kPlainHeaderSize + blocks[0].size();
  std::vector<uint64_t> spots;
  for (uint64_t spot = 0; spot < local::compressed_header_size(2); ++spot) {
    const bool is_size = spot == 28 || spot == 29 || spot == 55 || spot == 56;
    if (spot < local::kPlainHeaderSize) {
      spots.push_back(spot);
    }
    if (!is_size) {
      spots.push_back(batch + spot);
    }
  }
  for (const uint64_t spot : spots) {
    CAPTURE(spot);
    Patient patient = whole.after_power_cut();
    patient.folder().file("data").flip_byte(spot);
    CHECK(repair_store(patient.folder()).report.lost.empty());
    patient.check_valid();
    CHECK(patient.unreadable(blocks).empty());
  }
}

TEST_CASE("the sound blocks of a damaged batch are salvaged, with or without an index") {
  const Blocks blocks{text_bytes(5000, 1), text_bytes(5000, 2), text_bytes(5000, 3)};
  Patient patient(blocks, 3);
  MemoryDevice& data = patient.folder().file("data");
  SUBCASE("overwritten") {
    patient.overwrite("data", data.size() - 100, base::Bytes(100, 0xFF));
  }
  SUBCASE("overwritten, and no index") {
    patient.overwrite("data", data.size() - 100, base::Bytes(100, 0xFF));
    patient.folder().remove("index");
  }
  SUBCASE("cut short") {
    data.resize(data.size() - 100);
  }
  const StoreReport report = repair_store(patient.folder()).report;
  patient.check_valid();
  CHECK(report.salvaged_blocks == 2);
  check_names(report, {Score::of(blocks[2])});
  CHECK(patient.unreadable(blocks).size() == 1);
}

TEST_CASE("a data file that lost its end is told from one with an unfinished append") {
  const Blocks blocks{random_bytes(2000, 1), random_bytes(2000, 2), random_bytes(2000, 3)};
  Patient patient(blocks);
  MemoryDevice& data = patient.folder().file("data");
  SUBCASE("lost") {
    data.resize(data.size() / 3);
    check_names(repair_store(patient.folder()).report,
                {Score::of(blocks[1]), Score::of(blocks[2])});
  }
  SUBCASE("unfinished") {
    patient.overwrite("data", data.size(), random_bytes(500, 4));
    const base::Bytes old_data = patient.folder().contents("data");
    CHECK(verify_store(patient.folder()).is_sound());
    check_set_aside(patient.folder(), repair_store(patient.folder()).set_aside_path, old_data, 500);
  }
  patient.check_valid();
}

TEST_CASE("a block that has another sound copy is not gone") {
  const Blocks blocks{random_bytes(2000, 1), random_bytes(2000, 2)};
  Patient patient(blocks);
  patient.folder().file("data").flip_byte(100);
  write_all(*patient.open(), blocks);
  SUBCASE("a later one") {}
  SUBCASE("an earlier one") {
    patient.folder().file("data").flip_byte(100);
    patient.folder().file("data").flip_byte(patient.folder().file("data").size() - 1);
  }
  const StoreReport report = repair_store(patient.folder()).report;
  CHECK(report.stretches.size() == 1);
  CHECK(report.lost.empty());
  CHECK(patient.unreadable(blocks).empty());
}

TEST_CASE("a score whose header is gone is taken from the block that points at it") {
  Patient patient;
  const Blocks leaves{random_bytes(2000, 1), random_bytes(2000, 2)};
  write_tree(*patient.open(), leaves);
  patient.overwrite("data", 0, base::Bytes(500));
  const std::vector<std::string> lines = verify_store(patient.folder()).lines();
  CHECK(std::ranges::count(lines, "gone: " + Score::of(leaves[0]).hex() + "/0") == 1);
}

TEST_CASE("a root that a repair could not save is reported until it is written again") {
  Patient patient;
  const base::Bytes root = Root{.name = "only", .block_size = 8192}.encode();
  const Score score = patient.open()->write(BlockType::root, root);
  patient.folder().file("data").flip_byte(local::compressed_header_size(1) + 5);
  repair_store(patient.folder());
  CHECK(patient.open()->roots().roots.empty());
  const std::string complaint = patient.log();
  CHECK(contains(complaint, "could not save " + score.hex()));
  patient.open()->write(BlockType::root, root);
  CHECK(patient.open()->roots().roots.size() == 1);
  CHECK(patient.log() == complaint);
}

TEST_CASE("a faulty index is made again without copying the data file") {
  const Blocks blocks = mixed_blocks(4200, 1, 40);
  Patient patient(blocks, 100);
  const MemoryDevice* data = &patient.folder().file("data");
  SUBCASE("missing") {
    patient.folder().remove("index");
  }
  SUBCASE("with a changed score where start-up does not look") {
    patient.folder().file("index").flip_byte(2);
  }
  SUBCASE("unreadable") {
    patient.folder().make_unreadable("index", 5000, 1);
  }
  CHECK(verify_store(patient.folder()).index_faults > 0);
  CHECK(repair_store(patient.folder()).report.lost.empty());
  patient.check_valid();
  CHECK(&patient.folder().file("data") == data);
}

TEST_CASE("an unreadable sector is damage, and the file that has it is kept") {
  const Blocks blocks = mixed_blocks(40, 1, 4000);
  Patient whole(blocks, 8);
  const base::Bytes old_data = whole.folder().contents("data");
  for (const uint64_t start : {size_t{2} * 4096, old_data.size() / 4096 * 4096}) {
    Patient patient = whole.after_power_cut();
    patient.folder().make_unreadable("data", start, 512);
    CHECK(verify_store(patient.folder()).unreadable_bytes == 4096);
    const RepairResult result = repair_store(patient.folder());
    patient.check_valid();
    const std::set<Score> gone = patient.unreadable(blocks);
    check_names(result.report, gone);
    CHECK(gone.size() <= halves_in_range(whole, start, start + 4096).size());
    CHECK((patient.folder().contents(result.old_data_path) == old_data));
  }
}

TEST_CASE("too little space is found out before a repair writes anything") {
  Patient patient(mixed_blocks(20, 1), 5);
  patient.folder().file("data").flip_byte(1000);
  patient.folder().set_free_bytes(base::kMiB + patient.folder().file("data").size() / 2);
  forbid_changes(patient.folder());
  CHECK(error_kind([&] { repair_store(patient.folder()); }) == ErrorKind::no_space);
}

TEST_CASE("a list of lost blocks of a later version is refused, and a damaged one is mended") {
  const Blocks blocks{random_bytes(2000, 1), random_bytes(2000, 2)};
  Patient patient(blocks);
  patient.folder().file("data").flip_byte(100);
  repair_store(patient.folder());
  SUBCASE("later") {
    patient.overwrite("lost", 4, base::Bytes{0, 2});
    patient.overwrite("data", patient.folder().file("data").size(), random_bytes(50, 3));
    forbid_changes(patient.folder());
    CHECK(error_kind([&] { patient.open(); }) == ErrorKind::unsupported);
    CHECK(error_kind([&] { verify_store(patient.folder()); }) == ErrorKind::unsupported);
    CHECK(error_kind([&] { repair_store(patient.folder()); }) == ErrorKind::unsupported);
  }
  SUBCASE("damaged") {
    patient.folder().file("lost").flip_byte(patient.folder().file("lost").size() - 1);
    CHECK(read_failure(*patient.open(), blocks[0]) == ErrorKind::damaged);
    CHECK_FALSE(verify_store(patient.folder()).is_sound());
    repair_store(patient.folder());
    patient.check_valid();
    CHECK(verify_store(patient.folder()).lost_earlier.has_unnamed);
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
