#include "tests/venti/store/engine/rig.h"
#include "venti/store/engine/index_check.h"

namespace venti {
namespace {

using namespace tests;

// Writes blocks in random steps, and tries power cuts before every write and barrier.
class PowerCutRun {
 public:
  PowerCutRun(uint64_t seed, Blocks blocks) : random_(seed), blocks_(std::move(blocks)) {}

  // Between steps the process or the power may die for real, so that scars add up.
  void run(size_t longest_step) {
    std::unique_ptr<StoreRig> rig = start({});
    for (size_t written = 0; synced_ < blocks_.size();) {
      const size_t count = std::min(1 + random_() % longest_step, blocks_.size() - written);
      write_all(rig->store(), std::span(blocks_).subspan(written, count));
      written += count;
      const uint64_t fate = random_() % 8;
      if (fate < 3) {
        rig->store().sync();
        synced_ = written;
      } else if (fate < 5) {
        rig = start(fate == 3 ? rig->files().after_process_death() : cut(rig->files()));
        written = synced_;
      }
    }
    check(cut(rig->files()));
  }

 private:
  StoreFiles cut(const StoreFiles& files) {
    const size_t atomic_bytes = random_() % 2 == 0 ? 512 : 4096;
    return files.after_power_cut(random_, {atomic_bytes, random_() % 2 == 0});
  }

  // Calls `action` with the state after a cut, before each change to `files`.
  void watch(const StoreFiles& files, const std::function<void(StoreFiles)>& action) {
    files.before_each(
        [this, action, data = files.data.get(), index = files.index.get()](DeviceCall call) {
          if (call != DeviceCall::read) {
            action(cut({data->after_process_death(), index->after_process_death()}));
          }
        });
  }

  std::unique_ptr<StoreRig> start(StoreFiles files) {
    watch(files, [this](StoreFiles first) {
      if (random_() % 4 == 0) {
        watch(first, [this](StoreFiles second) { check(std::move(second)); });
      }
      check(std::move(first));
    });
    return std::make_unique<StoreRig>(std::move(files));
  }

  void check(StoreFiles files) const {
    StoreRig rig(std::move(files));
    REQUIRE(count_unreadable(rig.store(), std::span(blocks_).first(synced_)) == 0);
    for (const base::Bytes& block : std::span(blocks_).subspan(synced_)) {
      REQUIRE(read_failure(rig.store(), block) != base::ErrorKind::damaged);
    }
    // The mending is complete: another start changes neither file.
    StoreFiles mended = rig.files().after_process_death();
    mended.before_each([](DeviceCall call) { REQUIRE(call != DeviceCall::write); });
    const StoreRig again(std::move(mended));
  }

  std::mt19937_64 random_;
  Blocks blocks_;
  size_t synced_ = 0;
};

}  // namespace

TEST_CASE(
    "a power cut at any write, also of a recovery, loses nothing synced and damages nothing") {
  for (uint64_t seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    PowerCutRun(seed, mixed_blocks(100, seed)).run(30);
  }
}

TEST_CASE("power cuts lose nothing when the blocks are pieces of another data file") {
  for (uint64_t seed = 0; seed < 6; ++seed) {
    CAPTURE(seed);
    const base::Bytes archive = contents_of(*files_holding(mixed_blocks(400, seed, 2000), 4).data);
    Blocks pieces;
    for (size_t offset = 0; offset + 4096 <= archive.size(); offset += 4096) {
      pieces.push_back(base::to_bytes(base::ByteView(archive).subspan(offset, 4096)));
    }
    PowerCutRun(seed, pieces).run(30);
  }
}

TEST_CASE("start-up makes the index durable, so that restarts cannot add up unsynced entries") {
  StoreRig killed;
  write_all(killed.store(), mixed_blocks(100, 1, 100));
  killed.store().sync();
  const StoreRig rig(killed.files().after_process_death());
  std::mt19937_64 random(1);
  for (int cut = 0; cut < 20; ++cut) {
    CHECK(contents_of(*rig.index().after_power_cut(random)) == contents_of(rig.index()));
  }
}

TEST_CASE("the index never has more unsynced entries than start-up checks") {
  StoreRig rig;
  uint64_t durable_size = 0;
  const auto check_bound = [&] {
    CHECK(rig.index().size() - durable_size <=
          engine::kUnsyncedEntryLimit * engine::kIndexEntrySize);
  };
  rig.index().before_each([&](DeviceCall call) {
    check_bound();
    durable_size = call == DeviceCall::barrier ? rig.index().size() : durable_size;
  });
  for (const size_t count : {3000, 3000, 9000}) {
    write_all(rig.store(), mixed_blocks(count, rig.data().size(), 40));
    rig.store().sync();
    check_bound();
  }
  CHECK(rig.index().size() == 15000 * engine::kIndexEntrySize);
}

}  // namespace venti
