#include "base/json.h"
#include "base/text.h"
#include "venti/store/reclaim/reclaim.h"

namespace venti {

std::string ReclaimReport::roots_text(const base::Clock& clock) const {
  std::string text;
  for (const StoredRoot& stored : dropped_roots) {
    const std::string date = base::format_time(clock.local_time(stored.time_seconds), "%F %T");
    text += base::printable(
        fmt::format("stops working: {}:{} of {}", stored.root.type, stored.score.hex(), date));
    text += "\n";
  }
  return text;
}

std::string ReclaimReport::summary() const {
  return fmt::format("{} {} of {}: {} of {}; {} kept", is_estimate ? "would free about" : "freed",
                     base::format_size(freed_bytes), base::format_size(bytes), freed_blocks,
                     base::count_of(blocks, "block"), base::count_of(kept_roots, "root"));
}

std::string ReclaimReport::pinned_text() const {
  std::string text;
  if (!pinned.empty() && other_disks > 1) {
    text += "several disks may keep the same data, which is counted once; venti pins lists all\n";
  }
  for (const Pinned& each : pinned) {
    text +=
        fmt::format("about {} more is kept only for disk {}, {}; if that is gone for good: {}\n",
                    base::format_size(each.bytes), disk_id_text(each.disk), each.description.text(),
                    each.unpin_command);
  }
  return text;
}

std::string ReclaimReport::json() const {
  base::Json disks = base::Json::array();
  for (const Pinned& each : pinned) {
    disks.push_back({{"disk", disk_id_text(each.disk)}, {"bytes", each.bytes}});
  }
  base::Json scores = base::Json::array();
  for (const StoredRoot& stored : dropped_roots) {
    scores.push_back(stored.score.hex());
  }
  return base::json_text({{"dry_run", is_estimate},
                          {"dropped_roots", scores},
                          {"kept_roots", kept_roots},
                          {"blocks", blocks},
                          {"bytes", bytes},
                          {"freed_blocks", freed_blocks},
                          {"freed_bytes", freed_bytes},
                          {"pinned", disks}});
}

}  // namespace venti
