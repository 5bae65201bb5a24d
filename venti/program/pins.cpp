#include "base/json.h"
#include "base/text.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/store/reclaim/refusals.h"

namespace venti {
namespace {

struct PinsFlags {
  std::string store;
  bool json = false;
};

std::string_view state_of(const StoredDisk& disk) {
  return disk.pins.empty() ? "unknown" : disk.newest.state_name();
}

base::Json disk_as_json(const StoredDisk& disk, const std::optional<DiskDescription>& description,
                        const std::tm& time) {
  const auto known = [&](std::string DiskDescription::* field) {
    return description ? base::Json((*description).*field) : base::Json();
  };
  const bool has_last = disk.newest.last != kZeroScore;
  return {{"id", disk_id_text(disk.newest.disk)},
          {"name", known(&DiskDescription::name)},
          {"host", known(&DiskDescription::host)},
          {"path", known(&DiskDescription::path)},
          {"time", disk.time_seconds},
          {"date", base::format_time(time, "%Y-%m-%dT%H:%M:%S%z")},
          {"state", state_of(disk)},
          {"last", has_last ? base::Json(disk.newest.last.hex()) : base::Json()}};
}

int run_pins(const PinsFlags& flags) {
  const OpenedStore store(flags.store, {{.read_only = true}});
  base::Json listing = base::Json::array();
  std::string lines;
  for (const auto& [id, disk] : store->roots().disks) {
    if (disk.is_retired()) {
      continue;
    }
    const std::optional<DiskDescription> description = description_of(*store, disk);
    const std::tm time = store.clock().local_time(disk.time_seconds);
    listing.push_back(disk_as_json(disk, description, time));
    lines += fmt::format("{} {} {}", disk_id_text(id), base::format_time(time, "%F %T"),
                         description ? description->text() : "unknown");
    lines += state_of(disk) == "listed" ? "\n" : fmt::format(" ({})\n", state_of(disk));
  }
  base::write_output(flags.json ? listing.dump(2) + "\n" : lines);
  return store.has_logged_damage() ? base::kExitFailure : base::kExitSuccess;
}

}  // namespace

void add_pins(base::CommandLine& program) {
  const auto flags = std::make_shared<PinsFlags>();
  base::Subcommand command =
      program.add("pins", "List the disks that a store keeps data for, and when each last wrote",
                  "venti pins ~/store");
  add_store_operand(command, flags->store);
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return run_pins(*flags); });
}

}  // namespace venti
