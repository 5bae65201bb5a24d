#include "venti/store/check/check.h"

#include <filesystem>

#include "base/file_device.h"
#include "base/text.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "fossil/repair/repair.h"
#include "fossil/server/config.h"
#include "fossil/server/venti_choice.h"

namespace fossil {
namespace {

struct CheckFlags {
  std::optional<std::string> directory;
  bool reads_data = false;
  bool repairs = false;
};

// A folder is repaired while it is closed, and a bucket while it is open.
void repair_own_store(const DataDirectory& directory, const std::string& choice, OwnStores& stores,
                      RepairReport& report) {
  const bool is_bucket = is_own_store(choice) && choice != kEmbeddedVenti;
  if (!is_bucket && !std::filesystem::exists(directory.venti() + "/data")) {
    return;
  }
  base::Progress progress("checking " + (is_bucket ? choice : directory.venti()));
  uint64_t told = 0;
  const auto advance = [&](uint64_t done, uint64_t /*total*/) {
    progress.advance(done - std::min(done, std::exchange(told, done)));
  };
  const venti::RepairResult result =
      is_bucket ? stores.open(choice, true)->repair(advance)
                : venti::repair_store(*venti::engine::host_folder(directory.venti()), advance);
  progress.erase();
  if (result.report.is_sound()) {
    return;
  }
  for (const std::string& line : result.report.lines()) {
    report.mended("venti: " + line);
  }
  if (!result.report.lost.empty()) {
    report.lost(
        fmt::format("{} in Venti; check --read-data names the files, and venti copy from another "
                    "store heals them",
                    base::count_of(result.report.lost.size(), "block")));
  }
}

// Returns whether anything is gone.
bool repair_stopped(const DataDirectory& directory) {
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::warning);
  RepairReport report(
      [](const std::string& line) { base::write_output(base::printable(line) + "\n"); });
  const std::string choice = configured_venti(directory.config());
  OwnStores stores(directory, clock, log, {});
  repair_own_store(directory, choice, stores, report);
  const ChosenVenti venti(stores, choice, true, log);
  const auto last_archive = [&] {
    try {
      return venti.resolve_score("latest", clock, log);
    } catch (const base::Error& error) {
      base::rethrow_if_outage(error);
      return venti::kZeroScore;
    }
  };
  repair_disk(*base::open_file_device(directory.disk(), base::Access::write), venti.store(), clock,
              log, last_archive, report);
  return report.losses() > 0;
}

int check_directory(const CheckFlags& flags) {
  const DataDirectory directory(flags.directory);
  console::Words command{"check"};
  if (flags.reads_data) {
    command.emplace_back("--read-data");
  }
  const auto while_running = [&](base::Socket socket) {
    if (flags.repairs) {
      command.emplace_back("--repair");
    }
    run_on_console(std::move(socket), command);
  };
  const auto while_stopped = [&] {
    const bool has_losses = flags.repairs && repair_stopped(directory);
    // A repaired disk is opened for writing, so that it pins what it needs.
    const bool pins = flags.repairs && configured_venti(directory.config()) != kNoVenti;
    run_while_stopped(directory, pins ? DataDirectory::Use::write : DataDirectory::Use::read,
                      command);
    if (has_losses) {
      base::fail(base::ErrorKind::damaged,
                 "it is sound again, but what is listed as gone could not be saved");
    }
  };
  reach(directory, flags.repairs ? DataDirectory::Use::write : DataDirectory::Use::read,
        directory.console_socket(), while_running, while_stopped);
  return base::kExitSuccess;
}

}  // namespace

void add_check(base::CommandLine& program) {
  base::Subcommand command = program.add("check", "Check, or repair, a stopped or running DIR",
                                         "fossilfs check -d ~/files --read-data");
  const auto flags = std::make_shared<CheckFlags>();
  add_directory_option(command, flags->directory);
  command.flag("--read-data", flags->reads_data,
               "Also verify every block, and name the damaged files");
  command.flag("--repair", flags->repairs,
               "Mend what can be, and say what is gone. It does most with the server stopped");
  command.action([flags] { return check_directory(*flags); });
}

}  // namespace fossil
