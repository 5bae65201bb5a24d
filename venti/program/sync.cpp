#include "venti/program/client.h"
#include "venti/program/subcommands.h"

namespace venti {
namespace {

struct SyncFlags {
  std::optional<std::string> host;
  bool only_connect = false;
};

int run_sync(const SyncFlags& flags) {
  const std::unique_ptr<Store> store = connect(flags.host);
  if (!flags.only_connect) {
    store->sync();
  }
  return base::kExitSuccess;
}

}  // namespace

void add_sync(base::CommandLine& program) {
  const auto flags = std::make_shared<SyncFlags>();
  base::Subcommand command =
      program.add("sync", "Wait until all that a server has accepted is durable", "venti sync");
  add_host_option(command, flags->host);
  command.flag("-x", flags->only_connect, "Only see whether the server answers");
  command.action([flags] { return run_sync(*flags); });
}

}  // namespace venti
