#include "base/interruption.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "fossil/transfer/copy_out.h"

namespace fossil {
namespace {

struct GetFlags {
  std::optional<std::string> directory;
  std::string local;
  std::string path;
};

int get(const GetFlags& flags) {
  base::catch_interruption();
  Transfer transfer("get");
  with_root(DataDirectory(flags.directory), DataDirectory::Use::read,
            [&](const auto& root) { copy_out(transfer, root, flags.path, flags.local); });
  return transfer.exit_status();
}

}  // namespace

void add_get(base::CommandLine& program) {
  base::Subcommand command = program.add("get", "Copy a file or a tree out",
                                         "fossilfs get /archive/2026/0301/include old-include");
  const auto flags = std::make_shared<GetFlags>();
  add_directory_option(command, flags->directory);
  command.operand("PATH", flags->path, "What to copy");
  command.operand("LOCAL", flags->local, "The name of the copy, or with a final / its directory");
  command.action([flags] { return get(*flags); });
}

}  // namespace fossil
