#include <algorithm>

#include "tests/venti/store/check/repair_rig.h"

namespace venti {
namespace {

using namespace tests;

// A damaged store, and what an undisturbed repair makes of it.
class RepairTrial {
 public:
  explicit RepairTrial(const std::function<void(RepairRig&)>& damage) {
    damage(sick_);
    RepairRig cured = sick_.after_power_cut();
    const RepairResult result = repair_store(cured.folder());
    REQUIRE(result.changed_files);
    can_open_ = result.report.unreadable_bytes == 0;
    gone_ = cured.unreadable(blocks_);
    cured_data_ = cured.folder().contents("data");
    if (!result.set_aside_path.empty()) {
      set_aside_ = cured.folder().contents(result.set_aside_path);
    }
  }

  void cut_power_at_every_write() {
    RepairRig rig = sick_.after_power_cut();
    watch(rig, [&](RepairRig& first) {
      check_usable(first);
      watch(first, [&](RepairRig& second) { check_curable(second); });
      check_curable(first);
    });
    repair_store(rig.folder());
    RepairRig last = rig.after_power_cut();
    check_cured(last);
    CHECK(cuts_ > 20);
  }

  void fail_every_call(DeviceCall failing_call, base::ErrorKind kind, bool for_good) {
    for (size_t first_failing = 1, calls = 1; first_failing <= calls; ++first_failing) {
      CAPTURE(first_failing);
      RepairRig rig = sick_.after_power_cut();
      calls = 0;
      rig.folder().before_each([&](DeviceCall call) {
        calls += call == failing_call ? 1 : 0;
        if (call == failing_call && (for_good ? calls >= first_failing : calls == first_failing)) {
          base::fail(kind, "the device failed");
        }
      });
      const bool failed = error_kind([&] { repair_store(rig.folder()); }).has_value();
      CHECK(failed == (failing_call != DeviceCall::read && calls >= first_failing));
      rig.folder().before_each(nullptr);
      check_usable(rig);
      check_curable(rig);
    }
  }

 private:
  void watch(RepairRig& rig, const std::function<void(RepairRig&)>& action) {
    rig.folder().before_each([this, &rig, action](DeviceCall call) {
      if (call != DeviceCall::read) {
        RepairRig cut = rig.after_power_cut(++cuts_);
        action(cut);
      }
    });
  }

  // Both a reader and a server find all that they found before.
  void check_usable(const RepairRig& rig) {
    if (can_open_) {
      RepairRig copy = rig.after_power_cut();
      const std::set<Score> before = sick_.unreadable(blocks_);
      CHECK(std::ranges::includes(before, copy.unreadable(blocks_)));
      CHECK(count_unreadable(*copy.open(), blocks_) <= before.size());
      CHECK_FALSE(copy.folder().exists("data.new"));
      CHECK_FALSE(copy.folder().exists("index.new"));
    }
  }

  void check_curable(RepairRig& rig) {
    repair_store(rig.folder());
    check_cured(rig);
  }

  void check_cured(RepairRig& rig) {
    rig.check_valid();
    CHECK((rig.folder().contents("data") == cured_data_));
    CHECK(verify_store(rig.folder()).lost_earlier.blocks.size() == gone_.size());
    CHECK((set_aside_.empty() || rig.folder().contents("damaged.1") == set_aside_));
    CHECK((can_open_ || rig.folder().exists("unreadable.1")));
  }

  Blocks blocks_ = mixed_blocks(12, 1, 2500);
  RepairRig sick_{blocks_, 4};
  bool can_open_ = true;
  std::set<Score> gone_;
  base::Bytes cured_data_;
  base::Bytes set_aside_;
  uint64_t cuts_ = 0;
};

void punch_hole(RepairRig& rig) {
  rig.overwrite("data", 1000, base::Bytes(2000));
}

void spoil_sector(RepairRig& rig) {
  rig.folder().make_unreadable("data", 0, 512);
}

void spoil_index_and_tail(RepairRig& rig) {
  rig.folder().file("index").flip_byte(20);
  rig.overwrite("data", rig.folder().file("data").size(), random_bytes(300, 1));
}

}  // namespace

TEST_CASE("a power cut at any write of a repair, and again of the next, discards nothing") {
  for (const auto damage : {punch_hole, spoil_sector, spoil_index_and_tail}) {
    RepairTrial(damage).cut_power_at_every_write();
  }
}

TEST_CASE("a repair in which any call fails discards nothing") {
  for (const auto damage : {punch_hole, spoil_index_and_tail}) {
    RepairTrial trial(damage);
    trial.fail_every_call(DeviceCall::read, base::ErrorKind::device_failed, false);
    for (const bool for_good : {false, true}) {
      trial.fail_every_call(DeviceCall::write, base::ErrorKind::no_space, for_good);
      trial.fail_every_call(DeviceCall::barrier, base::ErrorKind::device_failed, for_good);
    }
  }
}

}  // namespace venti
