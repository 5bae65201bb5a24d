#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"

namespace fossil {
namespace {

struct StatusFlags {
  std::optional<std::string> directory;
  bool json = false;
};

int show_status(const StatusFlags& flags) {
  run_command(DataDirectory(flags.directory), DataDirectory::Use::read,
              flags.json ? console::Words{"status", "--json"} : console::Words{"status"});
  return base::kExitSuccess;
}

}  // namespace

void add_status(base::CommandLine& program) {
  base::Subcommand command =
      program.add("status", "Show health, space, snapshots, archives, Venti and load",
                  "fossilfs status --json");
  const auto flags = std::make_shared<StatusFlags>();
  add_directory_option(command, flags->directory);
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return show_status(*flags); });
}

}  // namespace fossil
