#include "tests/venti/store/engine/rig.h"

namespace venti {
namespace {

using namespace tests;

struct Fault {
  DeviceCall call;
  base::ErrorKind kind;
  bool for_good;
};

// Opens a store that a crash has left, and writes to it, while its Nth call of one sort fails.
class FaultyRun {
 public:
  FaultyRun(const Blocks& blocks, StoreFiles files, Fault fault, size_t first_failing)
      : blocks_(blocks), files_(std::move(files)), fault_(fault), first_failing_(first_failing) {}

  static constexpr size_t kGroup = 4;

  // Returns whether there was an Nth call.
  bool run() {
    files_.before_each([this](DeviceCall call) { on_call(call); });
    std::optional<StoreEngine> store;
    error_kind([&] { store.emplace(*files_.data, *files_.index, clock_, log_); });
    const bool is_only_full =
        fault_.call == DeviceCall::write && fault_.kind == base::ErrorKind::no_space;
    REQUIRE((store || !is_only_full));
    if (store) {
      work(*store);
    }
    files_.before_each(nullptr);
    check_durable();
    if (store && fault_.call != DeviceCall::barrier) {
      write_all(*store, blocks_);
      store->sync();
      synced_ = blocks_;
      check_durable();
    }
    return calls_ >= first_failing_;
  }

 private:
  void on_call(DeviceCall call) {
    calls_ += call == fault_.call ? 1 : 0;
    if (call == fault_.call &&
        (fault_.for_good ? calls_ >= first_failing_ : calls_ == first_failing_)) {
      base::fail(fault_.kind, "the device failed");
    }
  }

  // Each step also writes the group before its own again, which reads it.
  void work(StoreEngine& store) {
    for (size_t first = 0; first + 2 * kGroup <= blocks_.size(); first += kGroup) {
      const auto some = std::span(blocks_).subspan(first, 2 * kGroup);
      const std::optional<base::ErrorKind> failure = error_kind([&] {
        write_all(store, some);
        store.sync();
        synced_.insert(synced_.end(), some.begin(), some.end());
      });
      const bool is_barrier = fault_.call == DeviceCall::barrier;
      CHECK((!failure || failure == (is_barrier ? base::ErrorKind::device_failed : fault_.kind)));
      if (fault_.call != DeviceCall::read) {
        CHECK(count_unreadable(store, synced_) == 0);
      }
    }
  }

  void check_durable() const {
    std::mt19937_64 random(first_failing_);
    StoreRig reopened(files_.after_power_cut(random, {.garbles = true}));
    CHECK(count_unreadable(reopened.store(), synced_) == 0);
  }

  const Blocks& blocks_;
  StoreFiles files_;
  Fault fault_;
  size_t first_failing_;
  size_t calls_ = 0;
  Blocks synced_{blocks_.begin(), blocks_.begin() + kGroup};
  ManualClock clock_;
  RecordingLog log_;
};

}  // namespace

TEST_CASE("whichever read, write or barrier fails, once or for good, nothing synced is lost") {
  const Blocks blocks = mixed_blocks(5 * FaultyRun::kGroup, 1, 2500);
  const StoreFiles crashed = files_holding({blocks.begin(), blocks.begin() + FaultyRun::kGroup}, 2);
  crashed.data->write(crashed.data->size(), random_bytes(700, 1));
  crashed.index->resize(crashed.index->size() - 5);
  for (const DeviceCall call : {DeviceCall::read, DeviceCall::write, DeviceCall::barrier}) {
    for (const auto kind : {base::ErrorKind::device_failed, base::ErrorKind::no_space}) {
      for (const bool for_good : {false, true}) {
        size_t number = 1;
        while (FaultyRun(blocks, crashed.after_process_death(), {call, kind, for_good}, number)
                   .run()) {
          ++number;
        }
        CHECK(number > 6);
      }
    }
  }
}

}  // namespace venti
