#include <filesystem>
#include <latch>
#include <thread>

#include "tests/venti/store/engine/rig.h"
#include "tests/venti/store_contract.h"
#include "venti/store/engine/folder.h"

namespace venti {
namespace {

using namespace tests;
using base::ErrorKind;

class StoreInMemory final : public StoreUnderTest {
 public:
  Store& store() override { return rig_->store(); }
  uint64_t space_used() override { return rig_->data().size(); }

  void restart() override {
    rig_ = std::make_unique<StoreRig>(rig_->files().after_power_cut(random_));
  }

 private:
  std::mt19937_64 random_{1};
  std::unique_ptr<StoreRig> rig_ = std::make_unique<StoreRig>();
};

class StoreInFolder final : public StoreUnderTest {
 public:
  Store& store() override { return *store_; }
  uint64_t space_used() override { return std::filesystem::file_size(folder() + "/data"); }

  void restart() override {
    store_.reset();
    store_ = open();
  }

  std::string folder() const { return scratch_ / "venti"; }

  std::unique_ptr<StoreEngine> open(EngineOptions options = {}) {
    if (!options.read_only) {
      engine::make_host_folder(folder());
    }
    return open_local_store(*folder_, clock_, log_, options);
  }

 private:
  ScratchDirectory scratch_;
  std::unique_ptr<engine::Folder> folder_ = engine::host_folder(folder());
  ManualClock clock_;
  RecordingLog log_;
  std::unique_ptr<StoreEngine> store_ = open();
};

std::function<void(DeviceCall)> counting(DeviceCall call, std::atomic<size_t>& count) {
  return [call, &count](DeviceCall made) { count += made == call ? 1 : 0; };
}

}  // namespace

TEST_CASE("a local store in memory keeps the store contract") {
  StoreInMemory subject;
  check_store_contract(subject);
}

TEST_CASE("a local store in a folder keeps the store contract") {
  StoreInFolder subject;
  check_store_contract(subject);
}

TEST_CASE("a folder is private and has one writer, but any number of readers") {
  StoreInFolder subject;
  const Blocks blocks = mixed_blocks(20, 1);
  write_all(subject.store(), blocks);
  subject.store().sync();
  CHECK(std::filesystem::status(subject.folder()).permissions() ==
        std::filesystem::perms::owner_all);
  CHECK(error_kind([&] { subject.open(); }) == ErrorKind::busy);
  CHECK(count_unreadable(*subject.open({.read_only = true}), blocks) == 0);

  std::filesystem::remove(subject.folder() + "/index");
  CHECK(count_unreadable(*subject.open({.read_only = true}), blocks) == 0);
  CHECK_FALSE(std::filesystem::exists(subject.folder() + "/index"));
}

TEST_CASE("closing a store syncs it") {
  StoreInFolder subject;
  const Blocks blocks = mixed_blocks(3, 1);
  write_all(subject.store(), blocks);
  subject.restart();
  CHECK(count_unreadable(subject.store(), blocks) == 0);
}

TEST_CASE("a read-only store mends in memory and never writes") {
  const Blocks blocks = mixed_blocks(20, 1);
  StoreFiles files = files_holding(blocks, 5);
  files.index->resize(40);
  files.data->write(files.data->size(), random_bytes(100, 1));
  files.before_each([](DeviceCall call) { CHECK(call == DeviceCall::read); });
  StoreRig rig(std::move(files), {.read_only = true});
  CHECK(count_unreadable(rig.store(), blocks) == 0);
  CHECK(error_message([&] { write_all(rig.store(), blocks); }) == "read only");
  rig.store().sync();
}

TEST_CASE("without barriers a sync hands over the bytes and no more") {
  StoreFiles files;
  files.before_each([](DeviceCall call) { CHECK(call != DeviceCall::barrier); });
  StoreRig rig(std::move(files), {.barriers = false});
  const Blocks blocks = mixed_blocks(5, 1);
  write_all(rig.store(), blocks);
  rig.store().sync();
  StoreRig next(rig.files().after_process_death());
  CHECK(count_unreadable(next.store(), blocks) == 0);
}

TEST_CASE("reading in order reads each compressed record once") {
  Blocks blocks;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    blocks.push_back(text_bytes(1000, seed));
  }
  StoreRig rig(files_holding(blocks, 10));
  std::atomic<size_t> reads = 0;
  rig.data().before_each(counting(DeviceCall::read, reads));
  CHECK(count_unreadable(rig.store(), blocks) == 0);
  CHECK(reads == 4);
}

TEST_CASE("threads that race to write the same blocks store each once") {
  StoreRig rig;
  const Blocks blocks = mixed_blocks(500, 1);
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] { write_all(rig.store(), blocks); });
  }
  threads.clear();
  rig.store().sync();
  const LocalStoreStats stats = rig.store().stats();
  CHECK(stats.blocks == blocks.size());
  CHECK(stats.stored_bytes == rig.data().size());
  CHECK(stats.duplicate_bytes * 4 == stats.written_bytes * 3);
}

TEST_CASE("a stalled barrier holds up no read or write, and later syncs share the next") {
  StoreRig rig;
  const Blocks first = mixed_blocks(3, 1);
  const Blocks second = mixed_blocks(100, 2);
  std::latch stalled(1);
  std::latch released(1);
  std::atomic<size_t> barriers = 0;
  rig.data().before_each([&](DeviceCall call) {
    if (call == DeviceCall::barrier && ++barriers == 1) {
      stalled.count_down();
      released.wait();
    }
  });
  write_all(rig.store(), first);
  std::jthread leader([&] { rig.store().sync(); });
  stalled.wait();
  write_all(rig.store(), second);
  CHECK(count_unreadable(rig.store(), first) == 0);
  std::vector<std::jthread> followers(4);
  for (std::jthread& follower : followers) {
    follower = std::jthread([&] { rig.store().sync(); });
  }
  released.count_down();
  followers.clear();
  leader.join();
  CHECK(barriers == 2);
}

TEST_CASE("a stalled read holds up no other call") {
  const Blocks blocks = mixed_blocks(2, 1);
  StoreRig rig(files_holding(blocks, 1));
  std::latch stalled(1);
  std::latch released(1);
  std::atomic<size_t> reads = 0;
  rig.data().before_each([&](DeviceCall call) {
    if (call == DeviceCall::read && ++reads == 1) {
      stalled.count_down();
      released.wait();
    }
  });
  const std::jthread reader([&] { CHECK_FALSE(read_failure(rig.store(), blocks[0])); });
  stalled.wait();
  write_all(rig.store(), mixed_blocks(5, 2));
  rig.store().sync();
  CHECK(count_unreadable(rig.store(), blocks) == 0);
  released.count_down();
}

TEST_CASE("a store syncs by itself before its unindexed tail grows long") {
  StoreRig rig;
  for (uint64_t number = 0; number < 68'000; ++number) {
    rig.store().write(BlockType::data, base::bytes_of(std::to_string(number)));
  }
  CHECK(rig.index().size() >= 65'536 * engine::kIndexEntrySize);
}

TEST_CASE("a store counts what it holds, and what it has done since it was opened") {
  const Blocks old_blocks{random_bytes(2000, 1)};
  StoreRig rig(files_holding(old_blocks, 1));
  const uint64_t old_size = rig.data().size();
  write_all(rig.store(), Blocks{old_blocks[0], text_bytes(5000, 1)});
  rig.store().sync();
  rig.data().flip_byte(100);
  CHECK(read_failure(rig.store(), old_blocks[0]) == ErrorKind::damaged);
  CHECK(read_failure(rig.store(), text_bytes(10, 1)) == ErrorKind::not_found);
  const StoreStatistics counted = rig.store().statistics();
  CHECK(counted.blocks == 2);
  CHECK(counted.stored_bytes == rig.data().size());
  CHECK(counted.offered_bytes == 7000);
  CHECK(counted.new_bytes == 5000);
  CHECK(counted.appended_bytes == rig.data().size() - old_size);
  CHECK(counted.damaged_reads == 1);
}

TEST_CASE("a read that need not wait is answered, and one that fails is left to one that may") {
  const Blocks blocks = mixed_blocks(20, 1);
  StoreRig rig(files_holding(blocks, 5));
  StoreInFolder cached;
  write_all(cached.store(), blocks);
  std::vector<BlockRead> reads;
  for (const base::Bytes& block : blocks) {
    reads.push_back({BlockType::data, Score::of(block)});
  }
  CHECK_FALSE(rig.store().try_read_blocks(reads));
  REQUIRE(cached.store().try_read_blocks(reads));
  CHECK(std::ranges::equal(reads, blocks, {}, &BlockRead::bytes));
  reads.push_back({BlockType::data, Score{{1}}});
  CHECK_FALSE(cached.store().try_read_blocks(reads));
}

}  // namespace venti
