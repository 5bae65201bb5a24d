#include "ninep/fuse/mount.h"

#include <csignal>
#include <thread>

#include "base/accounts.h"
#include "base/stop_signals.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "fossil/server/data_directory.h"
#include "ninep/client/posix_client.h"

namespace fossil {
namespace {

struct MountFlags {
  std::optional<std::string> directory;
  std::optional<std::string> tree;
  std::vector<std::string> operands;
};

base::Socket dial_server_to_mount(const MountFlags& flags) {
  if (flags.operands.size() == 2) {
    return base::dial(base::Address::parse(flags.operands.front()));
  }
  const DataDirectory directory(flags.directory);
  return dial_running_server(directory, directory.ninep_socket());
}

int mount_until_stopped(const MountFlags& flags) {
  if (flags.operands.empty() || flags.operands.size() > 2) {
    base::fail(base::ErrorKind::usage, "expected [ADDR] PATH; see fossilfs mount --help");
  }
  const std::string& point = flags.operands.back();
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::info);
  // Something that is no 9P server may never answer, so find that out while Ctrl-C still works.
  ninep::PosixClient(dial_server_to_mount(flags)).hang_up();
  base::Socket socket = dial_server_to_mount(flags);
  const std::string server = socket.name();
  const bool is_certified = socket.peer().certified_name.has_value();
  const std::string user =
      is_certified ? base::TlsCredentials::load().name() : base::current_user_name();
  const base::StopSignals signals;
  ninep::Mount mount(std::move(socket), user, flags.tree.value_or(""), point, log);
  base::write_output(fmt::format("Mounted {} on {}\n", server, point));
  const std::jthread watcher([&] {
    mount.wait_until_unmounted();
    ::kill(::getpid(), SIGTERM);
  });
  signals.wait();
  mount.unmount();
  return base::kExitSuccess;
}

}  // namespace

void add_mount(base::CommandLine& program) {
  base::Subcommand command = program.add(
      "mount", "Mount a running server through FUSE, until stopped or unmounted",
      "fossilfs mount ~/fossil\n  fossilfs mount --aname main/active 'tls!host!564' ~/fossil");
  const auto flags = std::make_shared<MountFlags>();
  add_directory_option(command, flags->directory);
  command.option("--aname", "TREE", flags->tree, "The tree to mount, such as main/active");
  command.operands("PATH", flags->operands,
                   "Where to mount, after the server's ADDR if that is not the one in DIR");
  command.action([flags] { return mount_until_stopped(*flags); });
}

}  // namespace fossil
