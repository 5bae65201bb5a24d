#include "fossil/reclaim/reclaim.h"

#include "base/mutex.h"

namespace fossil {

venti::ReclaimReport reclaim_venti(venti::OwnStore& store, const std::vector<FileSystem*>& users,
                                   venti::ReclaimRequest request) {
  // An archive that began before the pins were read would pin everything.
  std::vector<std::unique_lock<base::Mutex>> no_sending;
  for (FileSystem* file_system : users) {
    DiskPin& pin = file_system->pin();
    no_sending.emplace_back(pin.mutex());
    pin.mutex().assert_held();
    if (!file_system->volume().read_only()) {
      pin.renew(true);
    } else if (request.is_dry_run) {
      request.unwritten_pins[pin.identity().disk] = pin.preview();
    }
    request.own_disks.insert(pin.identity().disk);
  }
  venti::OwnStore::Reclaim reclaim(store);
  no_sending.clear();
  return reclaim.run(request);
}

}  // namespace fossil
