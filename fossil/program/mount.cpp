#include "ninep/fuse/mount.h"

#include <csignal>
#include <cstdlib>
#include <thread>

#include "base/accounts.h"
#include "base/host.h"
#include "base/stop_signals.h"
#include "fossil/program/access.h"
#include "fossil/program/mounting.h"
#include "fossil/program/subcommands.h"
#include "fossil/server/data_directory.h"
#include "ninep/client/posix_client.h"

namespace fossil {
namespace {

struct MountFlags {
  std::optional<std::string> directory;
  std::optional<std::string> tree;
  std::vector<std::string> options;
  std::vector<std::string> operands;
};

base::Socket dial_server_to_mount(const MountFlags& flags) {
  if (flags.operands.size() == 2) {
    return base::dial(base::Address::parse(flags.operands.front()));
  }
  const DataDirectory directory(flags.directory);
  return dial_running_server(directory, directory.ninep_socket());
}

int mount(const MountFlags& flags) {
  if (flags.operands.empty() || flags.operands.size() > 2) {
    base::fail(base::ErrorKind::usage, "expected [ADDR] PATH; see fossilfs mount --help");
  }
  const std::string& point = flags.operands.back();
  MountOptions options{{.point = point, .user = "", .tree = flags.tree.value_or("")}};
  for (const std::string& list : flags.options) {
    options.add(list);
  }
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::info);
  mount_until_stopped([&flags] { return dial_server_to_mount(flags); }, options, log,
                      [&point](const std::string& server) {
                        base::write_output(fmt::format("Mounted {} on {}\n", server, point));
                      });
  return base::kExitSuccess;
}

}  // namespace

void mount_until_stopped(const std::function<base::Socket()>& dial, MountOptions options,
                         base::Log& log,
                         const std::function<void(const std::string&)>& on_mounted) {
  if (options.tls_directory) {
    // NOLINTNEXTLINE(concurrency-mt-unsafe): there is no other thread yet.
    ::setenv("FOSSILFS_TLS", options.tls_directory->c_str(), 1);
  }
  base::raise_descriptor_limit();
  base::Socket probe = dial();
  const std::string server = probe.name();
  const bool is_certified = probe.peer().certified_name.has_value();
  // Something that is no 9P server may never answer, so find that out while Ctrl-C still works.
  ninep::PosixClient(std::move(probe)).hang_up();
  options.settings.user =
      is_certified ? base::TlsCredentials::load().name() : base::current_user_name();
  const base::StopSignals signals;
  ninep::Mount mount({dial}, options.settings, log);
  on_mounted(server);
  const std::jthread watcher([&] {
    mount.wait_until_unmounted();
    ::kill(::getpid(), SIGTERM);
  });
  signals.wait();
  mount.unmount();
}

void add_mount(base::CommandLine& program) {
  base::Subcommand command = program.add(
      "mount", "Mount a running server through FUSE, until stopped or unmounted",
      "fossilfs mount ~/fossil\n  fossilfs mount --aname main/active 'tls!host!564' ~/fossil");
  const auto flags = std::make_shared<MountFlags>();
  add_directory_option(command, flags->directory);
  command.option("--aname", "TREE", flags->tree, "The tree to mount, such as main/active");
  command.repeated_option("-o", "OPTIONS", flags->options,
                          "Such as ro, or wait=SECONDS for a server that has gone (120)");
  command.operands("PATH", flags->operands,
                   "Where to mount, after the server's ADDR if that is not the one in DIR");
  command.action([flags] { return mount(*flags); });
}

}  // namespace fossil
