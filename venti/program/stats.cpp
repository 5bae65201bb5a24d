#include <array>

#include <nlohmann/json.hpp>

#include "base/file_device.h"
#include "base/text.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/store/backend/s3/place.h"
#include "venti/store/engine/survey.h"

namespace venti {
namespace {

struct StatsFlags {
  std::string store;
  bool json = false;
};

auto tallies_by_name(const Survey& totals) {
  return std::to_array<std::pair<const char*, BlockTally>>({{"data", totals.data},
                                                            {"pointer", totals.pointers},
                                                            {"directory", totals.directories},
                                                            {"root", totals.roots}});
}

double compression_ratio(const Survey& totals) {
  if (totals.stored_bytes == 0) {
    return 1;
  }
  return static_cast<double>(totals.all.bytes) / static_cast<double>(totals.stored_bytes);
}

std::string stats_as_json(const Survey& totals) {
  nlohmann::ordered_json stats;
  stats["blocks"] = totals.all.blocks;
  stats["block_bytes"] = totals.all.bytes;
  stats["records"] = totals.records;
  stats["stored_bytes"] = totals.stored_bytes;
  stats["unreadable_bytes"] = totals.unreadable_bytes;
  stats["compression_ratio"] = compression_ratio(totals);
  for (const auto& [name, tally] : tallies_by_name(totals)) {
    stats["types"][name]["blocks"] = tally.blocks;
    stats["types"][name]["block_bytes"] = tally.bytes;
  }
  return stats.dump(2) + "\n";
}

std::string stats_as_lines(const Survey& totals) {
  const auto line = [](const std::string& name, const BlockTally& tally) {
    return fmt::format("{:<13}{} ({})\n", name, tally.blocks, base::format_size(tally.bytes));
  };
  std::string lines = line("blocks", totals.all);
  for (const auto& [name, tally] : tallies_by_name(totals)) {
    lines += line(std::string("  ") + name, tally);
  }
  lines += fmt::format("stored       {} in {}\n", base::format_size(totals.stored_bytes),
                       base::count_of(totals.records, "record"));
  lines += fmt::format("compression  {:.2f}:1\n", compression_ratio(totals));
  if (totals.unreadable_bytes > 0) {
    lines += fmt::format("unreadable   {}\n", base::format_size(totals.unreadable_bytes));
  }
  return lines;
}

int run_stats(const StatsFlags& flags) {
  // A folder's index need not be loaded.
  const Survey totals =
      s3::is_url(flags.store)
          ? OpenedStore(flags.store, {{.read_only = true}})->survey()
          : survey(*base::open_file_device(flags.store + "/data", base::Access::read));
  base::write_output(flags.json ? stats_as_json(totals) : stats_as_lines(totals));
  return base::kExitSuccess;
}

}  // namespace

void add_stats(base::CommandLine& program) {
  const auto flags = std::make_shared<StatsFlags>();
  base::Subcommand command =
      program.add("stats", "Count a store's blocks and the space they take", "venti stats ~/store");
  add_store_operand(command, flags->store);
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return run_stats(*flags); });
}

}  // namespace venti
