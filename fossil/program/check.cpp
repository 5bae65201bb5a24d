#include "fossil/commands/commands.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"

namespace fossil {
namespace {

int check_directory(const DataDirectory& directory) {
  reach(
      directory, DataDirectory::Use::read, directory.console_socket(),
      [](base::Socket socket) { run_on_console(std::move(socket), "check"); },
      [](FileSystem& file_system, base::Log& /*log*/) {
        StandardOutput output;
        check_and_report(file_system, output);
      });
  return base::kExitSuccess;
}

}  // namespace

void add_check(base::CommandLine& program) {
  base::Subcommand command = program.add("check", "Check the structure of a stopped or running DIR",
                                         "fossilfs check -d ~/files");
  const auto directory = std::make_shared<std::optional<std::string>>();
  add_directory_option(command, *directory);
  command.action([directory] { return check_directory(DataDirectory(*directory)); });
}

}  // namespace fossil
