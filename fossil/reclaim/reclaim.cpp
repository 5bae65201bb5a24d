#include "fossil/reclaim/reclaim.h"

namespace fossil {

venti::ReclaimReport reclaim_venti(venti::OwnStore& store, const std::vector<FileSystem*>& users,
                                   venti::ReclaimRequest request) {
  // An archive that began before the pins were read would pin everything.
  std::vector<std::unique_lock<std::mutex>> pauses;
  for (FileSystem* file_system : users) {
    pauses.push_back(file_system->archiver().pause());
    DiskPin& pin = file_system->pin();
    if (!file_system->volume().read_only()) {
      pin.renew(true);
    } else if (request.is_dry_run) {
      request.unwritten_pins[pin.identity().disk] = pin.preview();
    }
    request.own_disks.insert(pin.identity().disk);
  }
  venti::OwnStore::Reclaim reclaim(store);
  pauses.clear();
  return reclaim.run(request);
}

}  // namespace fossil
