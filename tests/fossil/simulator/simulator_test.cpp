#include "tests/fossil/simulator/simulator.h"

#include "base/host.h"
#include "base/text.h"
#include "tests/fossil/simulator/order_check.h"
#include "tests/support/environment.h"

namespace tests {
namespace {

void run_seeds(Simulation simulation, const char* usual = "1-2") {
  uint64_t crashes = 0;
  for (const uint64_t seed : seeds_or(usual)) {
    simulation.seed = seed;
    const SimulationResult result = simulate(simulation);
    REQUIRE(result.failure == "");
    crashes += result.crashes;
  }
  CHECK(crashes > 0);
  MESSAGE(crashes, " crashes");
}

void fail_each_call(Simulation simulation, Fault fault) {
  for (bool met_fault = true; met_fault; ++fault.nth) {
    simulation.fault = fault;
    const SimulationResult result = simulate(simulation);
    REQUIRE_MESSAGE(result.failure == "", "call ", fault.nth, " of kind ", fault.call, ", error ",
                    fault.error, ", lasting ", fault.lasts);
    met_fault = result.met_fault;
  }
  CHECK(fault.nth > 3);
}

}  // namespace

TEST_SUITE("simulator") {
  TEST_CASE("power cuts: small blocks, so deep trees") {
    run_seeds({});
  }

  TEST_CASE("power cuts: blocks large enough to tear") {
    run_seeds({.block_size = 8192});
  }

  TEST_CASE("power cuts: a cache of a few blocks") {
    run_seeds({.rig = {.cache_bytes = 32 * base::kKiB}, .crash_odds = 60});
  }

  TEST_CASE("power cuts: no Venti") {
    run_seeds({.block_size = 2048, .rig = {.has_venti = false}});
  }

  TEST_CASE("power cuts: strict durability loses no operation") {
    run_seeds(
        {.block_size = 1024, .rig = {.durability = fossil::Durability::strict}, .crash_odds = 40});
  }

  TEST_CASE("process deaths: relaxed durability loses nothing that was synced") {
    run_seeds({.rig = {.durability = fossil::Durability::relaxed}, .cuts_power = false});
  }

  TEST_CASE("power cuts: at every write of a short run, and of each recovery") {
    run_seeds({.steps = 30, .block_size = 1024, .crash_odds = 1, .recovery_crash_odds = 1}, "1-1");
  }

  TEST_CASE("faults: every read, write and barrier fails in turn, once and for good") {
    for (const uint64_t seed : seeds_or("21-21")) {
      const Simulation simulation{
          .seed = seed, .steps = 25, .block_size = 1024, .rig = {.cache_bytes = 32 * base::kKiB}};
      for (const bool lasts : {false, true}) {
        fail_each_call(simulation, {DeviceCall::read, base::ErrorKind::device_failed, lasts});
        for (const base::ErrorKind error :
             {base::ErrorKind::device_failed, base::ErrorKind::no_space}) {
          fail_each_call(simulation, {DeviceCall::write, error, lasts});
          fail_each_call(simulation, {DeviceCall::barrier, error, lasts});
        }
      }
    }
  }

  TEST_CASE("the simulator notices when the barriers are gone") {
    CHECK(simulate({.rig = {.durability = fossil::Durability::relaxed}}).failure != "");
  }

  TEST_CASE("the check of ordering notices a pointer to a free or unwritten block") {
    const Devices devices = Devices::formatted();
    const fossil::Layout layout = fossil::Anchor::read(*devices.disk).layout;
    CHECK(find_unsafe_pointer(*devices.disk) == "");
    const base::Bytes label = devices.disk->read_bytes(layout.offset_of(layout.label_page(0)), 14);
    devices.disk->write(layout.offset_of(layout.label_page(0)), base::Bytes(14));
    CHECK(find_unsafe_pointer(*devices.disk) == "block 0 is mislabelled or reused");
    poison_free_blocks(*devices.disk);
    devices.disk->write(layout.offset_of(layout.label_page(0)), label);
    CHECK(find_unsafe_pointer(*devices.disk) == "block 0 is unwritten");
  }
}

}  // namespace tests
