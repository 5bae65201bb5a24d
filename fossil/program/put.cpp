#include "base/interruption.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "fossil/server/config.h"
#include "fossil/server/venti_choice.h"
#include "fossil/transfer/copy_in.h"
#include "venti/archive/server_files.h"
#include "venti/net/address.h"

namespace fossil {
namespace {

struct PutFlags {
  std::optional<std::string> directory;
  std::string local;
  std::string path;
  bool updates = false;
};

venti::ServerFiles files_of_server(const DataDirectory& directory) {
  venti::ServerFiles files;
  files.add_directory(directory.path());
  files.add_listener(directory.ninep_socket());
  try {
    if (const std::string choice = configured_venti(directory.config()); is_remote_venti(choice)) {
      files.add_listener(venti::parse_venti_address(choice));
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the config may be private.
  }
  return files;
}

int put(const PutFlags& flags) {
  base::catch_interruption();
  Transfer transfer("put");
  try {
    const DataDirectory directory(flags.directory);
    with_root(directory, DataDirectory::Use::write, [&](const auto& root) {
      copy_in(transfer, flags.local, root, flags.path, files_of_server(directory),
              flags.updates ? Unchanged::are_skipped : Unchanged::are_copied);
    });
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space) {
      throw;
    }
    base::fail(error.kind(),
               "{}. A running server makes room by archiving; so does forgetting snapshots",
               error.what());
  }
  return transfer.exit_status();
}

}  // namespace

void add_put(base::CommandLine& program) {
  base::Subcommand command = program.add("put", "Copy a file or a tree in, and make it durable",
                                         "fossilfs put /usr/include /active/include");
  const auto flags = std::make_shared<PutFlags>();
  add_directory_option(command, flags->directory);
  command.flag("-u,--update", flags->updates, "Skip files whose size and time are unchanged");
  command.operand("LOCAL", flags->local, "What to copy; - is standard input");
  command.operand("PATH", flags->path, "The name of the copy, or with a final / its directory");
  command.action([flags] { return put(*flags); });
}

}  // namespace fossil
