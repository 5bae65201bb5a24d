#include <filesystem>

#include "base/host.h"
#include "base/text.h"
#include "console/script.h"
#include "console/socket/server.h"
#include "fossil/commands/commands.h"
#include "fossil/program/access.h"
#include "fossil/program/config.h"
#include "fossil/program/storage.h"
#include "fossil/program/subcommands.h"
#include "fossil/system/housekeeper.h"
#include "ninep/fuse/mount.h"
#include "venti/net/server.h"
#include "venti/score_argument.h"

namespace fossil {
namespace {

constexpr uint64_t kLeastCacheSize = base::kMiB;

struct ServeFlags {
  std::optional<std::string> directory;
  std::optional<std::string> size;
  std::optional<std::string> cache;
  std::optional<std::string> venti;
  std::optional<std::string> durability;
  std::vector<std::string> listen;
  std::optional<std::string> restore;
  std::optional<std::string> mount;
  bool trust_names = false;
  bool adopt = false;
};

// The flags, checked before anything is made.
struct Settings {
  DataDirectory directory;
  std::optional<uint64_t> size{};
  StorageOptions options{};
  std::optional<std::string> restore{};
  std::optional<std::string> mount{};
  std::vector<base::Address> listen{};
  Trust trust = Trust::nobody;
};

Durability parse_durability(const std::string& text) {
  if (text == "relaxed") {
    return Durability::relaxed;
  }
  if (text == "strict") {
    return Durability::strict;
  }
  if (text != "normal") {
    base::fail(base::ErrorKind::usage, "'{}' is no durability; choose relaxed, normal or strict",
               text);
  }
  return Durability::normal;
}

Settings settings_from(const ServeFlags& flags) {
  Settings settings{DataDirectory(flags.directory)};
  if (flags.size) {
    settings.size = base::parse_size(*flags.size);
    Layout::for_new_disk(*settings.size, kDefaultBlockSize);
  }
  if (flags.cache) {
    settings.options.cache_bytes = base::parse_size(*flags.cache);
  }
  if (settings.options.cache_bytes < kLeastCacheSize) {
    base::fail(base::ErrorKind::usage, "the cache needs at least 1M");
  }
  settings.options.durability = parse_durability(flags.durability.value_or("normal"));
  settings.options.venti =
      normalized_venti(flags.venti ? *flags.venti : configured_venti(settings.directory.config()));
  settings.options.adopts_again = flags.adopt;
  settings.restore = flags.restore;
  settings.mount = flags.mount;
  if (flags.restore && *flags.restore != "latest") {
    venti::score_argument(*flags.restore);
  }
  for (const std::string& address : flags.listen) {
    settings.listen.push_back(base::Address::parse(address));
  }
  settings.trust = flags.trust_names ? Trust::names : Trust::nobody;
  return settings;
}

void print_how_to_use(const DataDirectory& directory, const Listeners& listeners,
                      const std::optional<std::string>& mounted) {
  const std::string socket = directory.ninep_socket().name;
  std::string text = fmt::format("Serving {}\n", directory.path());
  if (mounted) {
    text += fmt::format("  mounted    {}\n", *mounted);
  }
  for (const base::Address& address : listeners.addresses()) {
    text += fmt::format("  9P at      {}\n", address.to_string());
  }
  text += fmt::format("  FUSE       fossilfs mount{} ~/fossil\n", directory.flag());
  text += fmt::format("  v9fs       sudo mount -t 9p -o trans=unix {} /mnt\n",
                      base::shell_quote(socket));
  text += fmt::format("  plan9port  9p -a {} ls /\n", base::shell_quote("unix!" + socket));
  text += fmt::format("  copy in    fossilfs put{} FILE /active/\n", directory.flag());
  text += fmt::format("  console    fossilfs con{} help\n", directory.flag());
  base::write_output(text);
}

// Null if it cannot be done, which is no reason not to serve.
std::unique_ptr<ninep::Mount> try_mount(const Settings& settings, Listeners& listeners,
                                        base::Log& log) {
  try {
    const std::string point = std::filesystem::weakly_canonical(
                                  std::filesystem::absolute(*settings.mount).parent_path()) /
                              std::filesystem::path(*settings.mount).filename();
    const std::string home = std::filesystem::canonical(settings.directory.path()).string() + "/";
    if (home.starts_with(point.ends_with('/') ? point : point + "/")) {
      base::fail(base::ErrorKind::usage, "it would hide the server's own directory");
    }
    return std::make_unique<ninep::Mount>(listeners.connect(), base::current_user_name(), "",
                                          *settings.mount, log);
  } catch (const std::exception& error) {
    log.error(fmt::format("serving without a mount at {}: {}", *settings.mount, error.what()));
    return nullptr;
  }
}

class LoggedOutput final : public console::Output {
 public:
  explicit LoggedOutput(base::Log& log) : log_(log) {}

  void write(std::string_view text) override {
    const size_t start = std::min(text.find_first_not_of('\t'), text.size());
    log_.info(text.substr(start, text.find_last_not_of('\n') + 1 - start));
  }

 private:
  base::Log& log_;
};

// Now, so that attaching still works if Venti goes down later.
void load_users(Users& users, base::Log& log) {
  try {
    users.table(base::Wait::yes);
  } catch (const base::Error& error) {
    log.error(fmt::format("clients cannot attach until the users are read: {}", error.what()));
  }
}

void serve_until_stopped(const Settings& settings, Storage& storage, const base::Clock& clock,
                         base::Log& log, const base::StopSignals& signals) {
  const DataDirectory& directory = settings.directory;
  FileSystem& file_system = storage.file_system();
  Housekeeper housekeeper(file_system, clock, log);
  base::EventLoop loop(base::processor_count());
  Listeners listeners(loop, file_system.files(), log);
  if (storage.venti_answered()) {
    load_users(listeners.users(), log);
  }
  console::CommandTable commands;
  add_history_commands(commands, file_system, housekeeper.scheduler(), clock);
  add_disk_commands(commands, file_system);
  add_server_commands(commands, listeners, settings.options.venti);

  LoggedOutput output(log);
  for (const std::string& error : console::run_script(commands, directory.config(), output)) {
    log.error(error);
  }
  for (const base::Address& address : settings.listen) {
    listeners.add(address, settings.trust);
  }
  std::optional<venti::Server> venti_server;
  if (storage.venti().embedded() != nullptr) {
    venti_server.emplace(loop, log, *storage.venti().embedded(), false);
    venti_server->listen(directory.venti_socket());
  }
  if (!file_system.volume().read_only()) {
    housekeeper.start();
  }
  const console::Server console(loop, log, directory.console_socket(), commands);
  listeners.add(directory.ninep_socket(), Trust::owner);
  const std::unique_ptr<ninep::Mount> mount =
      settings.mount ? try_mount(settings, listeners, log) : nullptr;
  print_how_to_use(directory, listeners, mount ? settings.mount : std::nullopt);

  signals.wait();
  // First, since commands and clients may be waiting for an archive or for Venti.
  housekeeper.stop_archiving();
  storage.venti().cancel();
}

void make_disk(const Settings& settings, const base::Clock& clock, base::Log& log) {
  FormatOptions options = new_disk_options(settings.size.value_or(kDefaultDiskSize));
  std::optional<ChosenVenti> venti;
  if (settings.restore) {
    venti.emplace(settings.directory, settings.options.venti, false, clock, log, settings.options);
    options.archive = venti->resolve_score(*settings.restore);
    options.venti = venti->store();
  }
  create_disk(settings.directory.disk(), options, clock, log);
  if (settings.restore) {
    log.info(fmt::format("restored vac:{}", options.archive.hex()));
  }
}

int serve(const Settings& settings) {
  base::raise_descriptor_limit();
  const base::StopSignals signals;
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::info);
  const DataDirectory& directory = settings.directory;
  directory.create();
  const base::Descriptor lock = directory.lock(DataDirectory::Use::write);

  if (!std::filesystem::exists(std::filesystem::symlink_status(directory.disk()))) {
    make_disk(settings, clock, log);
  } else if (settings.restore) {
    base::fail(
        base::ErrorKind::exists,
        "{} exists, and --restore never replaces a disk; move it away, or leave the flag out",
        directory.disk());
  } else if (settings.size) {
    log.info(fmt::format("--size is for a new disk; {} keeps its size", directory.disk()));
  }
  Storage storage(directory, clock, log, settings.options);
  ensure_config(directory.config(), storage.disk());
  remember_venti(directory.config(), settings.options.venti);

  serve_until_stopped(settings, storage, clock, log, signals);
  storage.file_system().close();
  return base::kExitSuccess;
}

}  // namespace

void add_serve(base::CommandLine& program) {
  base::Subcommand command = program.add("serve", "Run the server, making whatever DIR lacks",
                                         "fossilfs serve -d ~/files --size 64G");
  const auto flags = std::make_shared<ServeFlags>();
  add_directory_option(command, flags->directory);
  command.option("--size", "SIZE", flags->size, "The size of a new disk, a sparse file (16G)");
  command.option("--cache", "SIZE", flags->cache, "The most memory for cached blocks (256M)");
  command.option("--venti", "WHERE", flags->venti,
                 "An ADDR, embedded or none; remembered in DIR/config");
  command.option("--durability", "LEVEL", flags->durability, "relaxed, normal (default) or strict");
  command.option("--restore", "SCORE", flags->restore,
                 "Make the disk from an archive, or from latest");
  command.option("--mount", "PATH", flags->mount, "Also mount here through FUSE, until the end");
  command.flag("--adopt", flags->adopt, "Take the disk back after plan9port's fossil has used it");
  command.repeated_option("--listen", "ADDR", flags->listen, "Serve 9P at this address too");
  command.flag("--trust-names", flags->trust_names, "Believe the user names given at --listen");
  command.action([flags] { return serve(settings_from(*flags)); });
}

}  // namespace fossil
