#include "tests/venti/store/engine/rig.h"

namespace tests {

StoreFiles StoreFiles::after_process_death() const {
  return {data->after_process_death(), index->after_process_death()};
}

StoreFiles StoreFiles::after_power_cut(std::mt19937_64& random, PowerCut cut) const {
  return {data->after_power_cut(random, cut), index->after_power_cut(random, cut)};
}

void StoreFiles::before_each(const std::function<void(DeviceCall)>& hook) const {
  data->before_each(hook);
  index->before_each(hook);
}

base::Bytes contents_of(base::Device& device) {
  return device.read_bytes(0, device.size());
}

StoreFiles files_holding(const Blocks& blocks, size_t group) {
  StoreRig rig;
  for (size_t first = 0; first < blocks.size(); first += group) {
    write_all(rig.store(), std::span(blocks).subspan(first, group));
    rig.store().sync();
  }
  rig.index().barrier();
  return rig.files().after_process_death();
}

std::function<void(DeviceCall)> failing(DeviceCall call, base::ErrorKind kind) {
  return [=](DeviceCall made) {
    if (made == call) {
      base::fail(kind, "the device failed");
    }
  };
}

}  // namespace tests
