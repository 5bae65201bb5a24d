#include "tests/venti/store/engine/rig.h"

namespace venti {
namespace {

using namespace tests;
using base::ErrorKind;

// Two plain records with a compressed one between them, and another at the end.
Blocks small_store_blocks() {
  return {random_bytes(90, 1), text_bytes(300, 2), random_bytes(70, 3), text_bytes(200, 4)};
}

size_t count_lost_in_power_cuts(const StoreFiles& files, const Blocks& blocks) {
  std::mt19937_64 random(1);
  size_t lost = 0;
  for (int cut = 0; cut < 10; ++cut) {
    lost += count_unreadable(StoreRig(files.after_power_cut(random)).store(), blocks);
  }
  return lost;
}

}  // namespace

TEST_CASE("a flipped byte anywhere costs one record, reads as damage, and heals on a rewrite") {
  const Blocks blocks = small_store_blocks();
  const StoreFiles whole = files_holding(blocks, 1);
  size_t harmful_flips = 0;
  for (uint64_t offset = 0; offset < whole.data->size(); ++offset) {
    CAPTURE(offset);
    StoreFiles files = whole.after_process_death();
    files.data->flip_byte(offset);
    StoreRig rig(std::move(files));
    CHECK(rig.data().size() == whole.data->size());
    for (const base::Bytes& block : blocks) {
      CHECK(read_failure(rig.store(), block) != ErrorKind::not_found);
    }
    const size_t unreadable = count_unreadable(rig.store(), blocks);
    CHECK(unreadable <= 1);
    harmful_flips += unreadable;

    write_all(rig.store(), blocks);
    rig.store().sync();
    CHECK(count_unreadable(rig.store(), blocks) == 0);
    CHECK(count_unreadable(StoreRig(rig.files().after_process_death()).store(), blocks) == 0);
  }
  CHECK(harmful_flips > whole.data->size() / 2);
}

TEST_CASE("damage late in a compressed record spares its first blocks") {
  const Blocks blocks{text_bytes(5000, 1), text_bytes(5000, 2), text_bytes(5000, 3)};
  StoreFiles files = files_holding(blocks, 3);
  files.data->write(files.data->size() - 100, base::Bytes(100, 0xFF));
  StoreRig rig(std::move(files));
  CHECK(count_unreadable(rig.store(), blocks) == 1);
  CHECK(read_failure(rig.store(), blocks[2]) == ErrorKind::damaged);
}

TEST_CASE("a record that the device cannot read is damaged, not missing") {
  const Blocks blocks = small_store_blocks();
  StoreRig rig(files_holding(blocks, 1));
  rig.data().before_each(failing(DeviceCall::read, ErrorKind::device_failed));
  CHECK(read_failure(rig.store(), blocks[0]) == ErrorKind::damaged);
  CHECK(read_failure(rig.store(), blocks[1]) == ErrorKind::damaged);
}

TEST_CASE("a score that shares only its first half with a stored one is missing") {
  const Blocks blocks = small_store_blocks();
  StoreRig rig(files_holding(blocks, 1));
  Score score = Score::of(blocks[0]);
  score.bytes.back() ^= 1;
  CHECK(error_kind([&] { rig.store().read(score, BlockType::data); }) == ErrorKind::not_found);
}

TEST_CASE("other bytes under a stored score are refused") {
  StoreRig rig;
  const base::Bytes stored = text_bytes(500, 1);
  const base::Bytes other = text_bytes(500, 2);
  const BlockWrite clash{BlockType::data, rig.store().write(BlockType::data, stored), other};
  const auto write_clash = [&] { rig.store().write_blocks({&clash, 1}); };
  CHECK(error_kind(write_clash) == ErrorKind::exists);
  rig.store().sync();
  CHECK(error_kind(write_clash) == ErrorKind::exists);
  CHECK_FALSE(read_failure(rig.store(), stored));
}

TEST_CASE("bytes that were written under the wrong score are never served") {
  StoreRig rig;
  const base::Bytes meant = text_bytes(500, 1);
  const base::Bytes other = text_bytes(500, 2);
  const BlockWrite wrong{BlockType::data, Score::of(meant), other};
  rig.store().write_blocks({&wrong, 1});
  CHECK(read_failure(rig.store(), meant) == ErrorKind::damaged);
  rig.store().sync();
  CHECK(read_failure(rig.store(), meant) == ErrorKind::damaged);
}

TEST_CASE("a full disk loses nothing, takes no more, and works again once it has room") {
  StoreRig rig;
  const Blocks accepted = mixed_blocks(5, 1);
  const Blocks refused = mixed_blocks(200, 2);
  write_all(rig.store(), accepted);
  // Stands for the part of a write that lands before the disk fills.
  rig.data().write(0, random_bytes(base::kMiB, 1));
  rig.data().before_each(failing(DeviceCall::write, ErrorKind::no_space));
  CHECK(error_kind([&] { rig.store().sync(); }) == ErrorKind::no_space);
  CHECK(error_kind([&] { write_all(rig.store(), refused); }) == ErrorKind::no_space);
  CHECK(rig.store().stats().blocks == accepted.size());
  CHECK(count_unreadable(rig.store(), accepted) == 0);

  rig.data().before_each(nullptr);
  write_all(rig.store(), refused);
  rig.store().sync();
  CHECK(rig.data().size() == rig.store().stats().stored_bytes);
  CHECK(count_lost_in_power_cuts(rig.files(), accepted) == 0);
  CHECK(count_lost_in_power_cuts(rig.files(), refused) == 0);
}

TEST_CASE("an index that cannot be written stops neither start-up nor a sync, and catches up") {
  const Blocks blocks = mixed_blocks(6, 1);
  StoreFiles files = files_holding(mixed_blocks(4, 2), 4);
  files.index->resize(0);
  files.index->before_each(failing(DeviceCall::write, ErrorKind::no_space));
  StoreRig rig(std::move(files));
  write_all(rig.store(), blocks);
  rig.store().sync();
  CHECK(count_lost_in_power_cuts(rig.files(), blocks) == 0);

  rig.index().before_each(nullptr);
  rig.store().write(BlockType::data, text_bytes(100, 1));
  rig.store().sync();
  CHECK(rig.index().size() == 11 * engine::kIndexEntrySize);
  CHECK(StoreRig(rig.files().after_process_death()).log().empty());
}

TEST_CASE("a failed barrier stops all writing for good, but not reading") {
  StoreRig rig;
  const Blocks blocks = mixed_blocks(5, 1);
  write_all(rig.store(), blocks);
  rig.data().before_each(failing(DeviceCall::barrier, ErrorKind::no_space));
  CHECK(error_kind([&] { rig.store().sync(); }) == ErrorKind::device_failed);
  CHECK(contains(rig.log(), "stopped writing"));

  rig.files().before_each([](DeviceCall call) { CHECK(call == DeviceCall::read); });
  CHECK(error_kind([&] { rig.store().sync(); }) == ErrorKind::device_failed);
  CHECK(error_kind([&] { write_all(rig.store(), blocks); }) == ErrorKind::device_failed);
  CHECK(count_unreadable(rig.store(), blocks) == 0);
  CHECK(rig.index().size() == 0);
}

TEST_CASE("a duplicate of what a killed process left unsynced is durable after a sync") {
  const Blocks blocks = mixed_blocks(30, 1);
  StoreRig killed({}, {.barriers = false});
  write_all(killed.store(), blocks);
  killed.store().sync();
  StoreRig rig(killed.files().after_process_death());
  write_all(rig.store(), blocks);
  rig.store().sync();
  CHECK(rig.data().size() == killed.data().size());
  CHECK(count_lost_in_power_cuts(rig.files(), blocks) == 0);
}

}  // namespace venti
