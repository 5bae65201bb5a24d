#include "fossil/program/access.h"

#include <unistd.h>

#include <filesystem>
#include <thread>

#include "base/error.h"
#include "fossil/commands/commands.h"
#include "fossil/server/config.h"
#include "ninep/client/posix_client.h"

namespace fossil {
namespace {

// A server that is starting or stopping holds the lock without listening.
constexpr int kTries = 100;
constexpr std::chrono::milliseconds kTimeBetweenTries{100};

void use_stopped(const DataDirectory& directory, DataDirectory::Use use,
                 const std::function<void(Server&)>& work) {
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::warning);
  ServerOptions options{.threads = 1};
  options.storage.venti = configured_venti(directory.config());
  options.storage.read_only = use == DataDirectory::Use::read;
  Server server(directory, options, clock, log);
  const std::string main(kMainName);
  server.file_systems().configure(main, directory.disk());
  // config has not been run, and may forbid both.
  server.file_systems().open(main, {})->system().space_keeper().set_policy({false, false});
  server.stop_after([&] { work(server); });
}

}  // namespace

void reach(const DataDirectory& directory, DataDirectory::Use use, const base::Address& socket,
           const std::function<void(base::Socket)>& running, const std::function<void()>& stopped) {
  for (int tries = 1;; ++tries) {
    if (std::optional<base::Socket> connection = try_dial(socket)) {
      running(std::move(*connection));
      return;
    }
    directory.require_disk();
    if (const auto lock = tries < kTries ? directory.try_lock(use) : directory.lock(use)) {
      stopped();
      return;
    }
    std::this_thread::sleep_for(kTimeBetweenTries);
  }
}

void with_connection(const DataDirectory& directory, DataDirectory::Use use,
                     const std::function<void(base::Socket)>& work) {
  reach(directory, use, directory.ninep_socket(), work, [&] {
    use_stopped(directory, use, [&](Server& server) { work(server.listeners().connect()); });
  });
}

void with_root(const DataDirectory& directory, DataDirectory::Use use,
               const std::function<void(const ninep::RemotePosixFile&)>& work) {
  with_connection(directory, use, [&](base::Socket socket) {
    work(ninep::PosixClient::extended(std::move(socket)).attach("", ::geteuid(), kOwnerTree));
  });
}

void run_on_console(base::Socket socket, const console::Words& command) {
  StandardOutput output;
  const std::string line = "fsys main " + console::join_words(command);
  if (const auto error = console::Client(std::move(socket)).run(line, output)) {
    throw base::Error(*error);
  }
}

void run_while_stopped(const DataDirectory& directory, DataDirectory::Use use,
                       const console::Words& command) {
  use_stopped(directory, use, [&](Server& server) {
    add_all_commands(server);
    StandardOutput output;
    console::Context context{std::string(kMainName)};
    server.commands().run(command, output, context);
  });
}

void run_command(const DataDirectory& directory, DataDirectory::Use use,
                 const console::Words& command) {
  reach(
      directory, use, directory.console_socket(),
      [&](base::Socket socket) { run_on_console(std::move(socket), command); },
      [&] { run_while_stopped(directory, use, command); });
}

bool run_line(console::Client& client, std::string_view line, std::string_view place) {
  StandardOutput output;
  const std::optional<base::Error> error = client.run(line, output);
  if (error) {
    output.write("");
    base::print_error("fossilfs: {}{}\n", place, error->what());
  }
  return !error;
}

base::Socket dial_running_server(const DataDirectory& directory, const base::Address& socket) {
  std::optional<base::Socket> connection = try_dial(socket);
  if (!connection) {
    base::fail(base::ErrorKind::unavailable,
               "no server is running on {}; start one with fossilfs serve{}", directory.path(),
               directory.flag());
  }
  return std::move(*connection);
}

}  // namespace fossil
