#include "venti/store/check/check.h"

#include "base/host.h"
#include "base/progress.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/store/backend/s3/place.h"

namespace venti {
namespace {

struct CheckFlags {
  std::string store;
  bool repair = false;
};

RepairResult check_with_bar(const CheckFlags& flags) {
  base::Progress bar(flags.repair ? "repairing" : "checking");
  uint64_t shown = 0;
  const auto progress = [&](uint64_t done, uint64_t total) {
    bar.set_total(total);
    bar.advance(done - std::exchange(shown, done));
  };
  if (s3::is_url(flags.store) && flags.repair) {
    require_store_at(flags.store);
    return OpenedStore(flags.store, {})->repair(progress);
  }
  if (s3::is_url(flags.store)) {
    return {OpenedStore(flags.store, {{.read_only = true}})->verify(progress)};
  }
  const std::unique_ptr<engine::Folder> folder = engine::host_folder(flags.store);
  return flags.repair ? repair_store(*folder, progress)
                      : RepairResult{verify_store(*folder, progress)};
}

std::vector<std::string> check_advice(const CheckFlags& flags, const RepairResult& result) {
  const StoreReport& report = result.report;
  std::vector<std::string> lines;
  if (!result.set_aside_path.empty()) {
    lines.push_back("the damaged bytes are in " + result.set_aside_path);
  }
  if (!result.old_data_path.empty()) {
    lines.push_back("the old data file is kept as " + result.old_data_path);
  }
  if (result.changed_files) {
    lines.emplace_back("the store is repaired, with every block that was sound or salvageable");
  } else if (!report.is_sound()) {
    lines.push_back("the store is damaged; stop its server and run: venti check --repair " +
                    base::shell_quote(flags.store));
  }
  if (!report.lost.empty() || !report.lost_earlier.blocks.empty()) {
    lines.emplace_back("to bring blocks back, write them again or 'venti copy' them from a mirror");
  }
  return lines;
}

int run_check(const CheckFlags& flags) {
  const RepairResult result = check_with_bar(flags);
  const StoreReport& report = result.report;
  for (const std::vector<std::string>& lines : {report.lines(), check_advice(flags, result)}) {
    for (const std::string& line : lines) {
      base::write_output(line + "\n");
    }
  }
  const bool is_mended = flags.repair && report.lost.empty() && !report.has_unnamed_losses();
  return report.is_sound() || is_mended ? base::kExitSuccess : base::kExitFailure;
}

}  // namespace

void add_check(base::CommandLine& program) {
  const auto flags = std::make_shared<CheckFlags>();
  base::Subcommand command = program.add(
      "check", "Verify every block of a store, and say which are gone", "venti check ~/store");
  add_store_operand(command, flags->store);
  command.flag("--repair", flags->repair,
               "Set damaged bytes aside and rebuild the index; the server must be stopped");
  command.action([flags] { return run_check(*flags); });
}

}  // namespace venti
