#include "tests/venti/store/check/repair_rig.h"

namespace tests {

RepairRig::RepairRig(const Blocks& blocks, size_t group) {
  const std::unique_ptr<venti::StoreEngine> store = open();
  for (size_t first = 0; first < blocks.size(); first += group) {
    write_all(*store, std::span(blocks).subspan(first, group));
    store->sync();
  }
  folder_.file("index").barrier();
}

RepairRig RepairRig::after_power_cut(uint64_t seed) const {
  std::mt19937_64 random(seed);
  return RepairRig(folder_.after_power_cut(random));
}

std::unique_ptr<venti::StoreEngine> RepairRig::open(venti::EngineOptions options) {
  return venti::open_local_store(folder_, clock_, log_, options);
}

void RepairRig::overwrite(const std::string& name, uint64_t offset, base::ByteView bytes) {
  folder_.file(name).write(offset, bytes);
  folder_.file(name).barrier();
}

std::set<venti::Score> RepairRig::unreadable(const Blocks& blocks) {
  const std::unique_ptr<venti::StoreEngine> store = open({.read_only = true});
  std::set<venti::Score> scores;
  for (const base::Bytes& block : blocks) {
    if (read_failure(*store, block)) {
      scores.insert(venti::Score::of(block));
    }
  }
  return scores;
}

void RepairRig::check_valid() {
  const base::Bytes data = folder_.contents("data");
  base::Bytes index;
  for (size_t offset = 0; offset < data.size();) {
    const auto record = venti::engine::parse_record(base::ByteView(data).subspan(offset));
    REQUIRE((record && record->is_sound()));
    base::Writer(index).bytes(encode_entries(entries_of(record->header(), offset)));
    offset += record->header().record_size();
  }
  CHECK((index == folder_.contents("index")));
  CHECK(venti::verify_store(folder_).is_sound());
}

}  // namespace tests
