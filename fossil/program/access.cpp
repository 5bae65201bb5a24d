#include "fossil/program/access.h"

#include <filesystem>
#include <thread>

#include "console/socket/client.h"
#include "fossil/program/config.h"
#include "fossil/program/storage.h"
#include "fossil/service/listeners.h"
#include "ninep/client/posix_client.h"

namespace fossil {
namespace {

// A server that is starting or stopping holds the lock without listening.
constexpr int kTries = 100;
constexpr std::chrono::milliseconds kTimeBetweenTries{100};

void use_stopped(const DataDirectory& directory, DataDirectory::Use use,
                 const std::function<void(FileSystem&, base::Log&)>& work) {
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::warning);
  StorageOptions options;
  options.venti = configured_venti(directory.config());
  options.read_only = use == DataDirectory::Use::read;
  Storage storage(directory, clock, log, options);
  // config has not been run, and may forbid both.
  storage.file_system().space_keeper().set_policy({false, false});
  work(storage.file_system(), log);
  storage.file_system().close();
}

}  // namespace

void reach(const DataDirectory& directory, DataDirectory::Use use, const base::Address& socket,
           const std::function<void(base::Socket)>& running,
           const std::function<void(FileSystem&, base::Log&)>& stopped) {
  for (int tries = 1;; ++tries) {
    if (std::optional<base::Socket> connection = try_dial(socket)) {
      running(std::move(*connection));
      return;
    }
    if (!std::filesystem::exists(directory.disk())) {
      base::fail(base::ErrorKind::not_found,
                 "there is no disk in {}; make one with fossilfs serve, or name another directory "
                 "with -d",
                 directory.path());
    }
    if (const auto lock = tries < kTries ? directory.try_lock(use) : directory.lock(use)) {
      use_stopped(directory, use, stopped);
      return;
    }
    std::this_thread::sleep_for(kTimeBetweenTries);
  }
}

void with_connection(const DataDirectory& directory, DataDirectory::Use use,
                     const std::function<void(base::Socket)>& work) {
  reach(directory, use, directory.ninep_socket(), work,
        [&](FileSystem& file_system, base::Log& log) {
          base::EventLoop loop(1);
          Listeners listeners(loop, file_system.files(), log);
          work(listeners.connect());
        });
}

void with_root(const DataDirectory& directory, DataDirectory::Use use,
               const std::function<void(const ninep::RemotePosixFile&)>& work) {
  with_connection(directory, use, [&](base::Socket socket) {
    work(ninep::PosixClient(std::move(socket)).attach("", ::geteuid(), kOwnerTree));
  });
}

void run_on_console(base::Socket socket, const std::string& command) {
  StandardOutput output;
  if (const auto error = console::Client(std::move(socket)).run(command, output)) {
    throw base::Error(*error);
  }
}

}  // namespace fossil
