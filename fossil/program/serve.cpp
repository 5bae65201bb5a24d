#include <filesystem>

#include "base/accounts.h"
#include "base/host.h"
#include "base/net/page_server.h"
#include "base/readiness.h"
#include "base/stop_signals.h"
#include "base/text.h"
#include "fossil/commands/commands.h"
#include "fossil/commands/status.h"
#include "fossil/program/start_up.h"
#include "fossil/program/subcommands.h"
#include "fossil/program/terminal_console.h"
#include "ninep/fuse/mount.h"
#include "venti/score_argument.h"
#include "venti/store/open.h"

namespace fossil {
namespace {

constexpr uint64_t kLeastCacheSize = base::kMiB;

struct ServeFlags {
  std::optional<std::string> directory;
  std::optional<std::string> size;
  std::optional<std::string> cache;
  std::optional<std::string> index_memory;
  std::optional<std::string> memory_percent;
  std::optional<std::string> durability;
  std::optional<std::string> mount;
  std::optional<std::string> metrics;
  std::vector<std::string> listen;
  StartUp start;
  bool trust_names = false;
  bool allow_other = false;
  bool adopt = false;
  bool accept_venti = false;
  bool read_only = false;
  bool on_terminal = false;
  bool debug = false;
};

// The flags, checked before anything is made.
struct Settings {
  DataDirectory directory;
  StartUp start;
  ServerOptions options{};
  std::vector<base::Address> listen{};
  std::optional<base::Address> metrics{};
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

uint64_t cache_bytes(const ServeFlags& flags) {
  uint64_t bytes = flags.cache ? base::parse_size(*flags.cache) : VolumeOptions().cache_bytes;
  if (flags.memory_percent) {
    const uint64_t percent = base::parse_number(*flags.memory_percent).value_or(0);
    if (percent == 0 || percent >= 100 || flags.cache) {
      base::fail(base::ErrorKind::usage, "-m takes a percentage from 1 to 99, instead of --cache");
    }
    bytes = base::available_memory_bytes() / 100 * percent;
  }
  if (bytes < kLeastCacheSize) {
    base::fail(base::ErrorKind::usage, "the cache needs at least 1M");
  }
  return bytes;
}

Settings settings_from(const ServeFlags& flags) {
  Settings settings{DataDirectory(flags.directory), flags.start};
  StartUp& start = settings.start;
  if (flags.size) {
    start.size = base::parse_size(*flags.size);
    Layout::for_new_disk(*start.size, kDefaultBlockSize);
  }
  if (start.restore && *start.restore != "latest") {
    venti::score_argument(*start.restore);
  }
  for (const std::string& address : flags.listen) {
    settings.listen.push_back(base::Address::parse(address));
  }
  if (flags.metrics) {
    settings.metrics = base::Address::parse(*flags.metrics);
  }
  StorageOptions& storage = settings.options.storage;
  storage.cache_bytes = cache_bytes(flags);
  storage.durability = parse_durability(flags.durability.value_or("normal"));
  storage.adopts_again = flags.adopt;
  storage.accepts_venti = flags.accept_venti;
  storage.read_only = flags.read_only;
  start.plan(settings.directory);
  storage.venti = start.default_venti(settings.directory);
  settings.options.cache_is_fixed = flags.cache || flags.memory_percent;
  settings.options.index_memory_bytes = venti::index_memory_bytes(flags.index_memory);
  settings.options.startup_disk = start.disk;
  settings.options.keeps_config = start.runs_config && !start.scripts_open_main;
  if (flags.read_only && settings.options.keeps_config && !start.restore) {
    settings.directory.require_disk();
  }
  return settings;
}

std::string how_to_use(Server& server, const std::string& extra_lines) {
  const DataDirectory& directory = server.directory();
  const std::string socket = directory.ninep_socket().name;
  std::string text = fmt::format("Serving {}\n{}", directory.path(), extra_lines);
  for (const base::Address& address : server.listeners().addresses()) {
    text += fmt::format("  9P at      {}\n", address.to_string());
  }
  text += fmt::format("  FUSE       fossilfs mount{} ~/fossil\n", directory.flag());
  text += fmt::format("  v9fs       sudo mount -t 9p -o trans=unix {} /mnt\n",
                      base::shell_quote(socket));
  text += fmt::format("  plan9port  9p -a {} ls /\n", base::shell_quote("unix!" + socket));
  text += fmt::format("  copy in    fossilfs put{} FILE /active/\n", directory.flag());
  text += fmt::format("  console    fossilfs con{} help\n", directory.flag());
  return text;
}

// Null if it cannot be done, which is no reason not to serve.
std::unique_ptr<ninep::Mount> try_mount(Server& server, const std::string& path) {
  try {
    const std::string point =
        std::filesystem::weakly_canonical(std::filesystem::absolute(path).parent_path()) /
        std::filesystem::path(path).filename();
    const std::string home = std::filesystem::canonical(server.directory().path()).string() + "/";
    if (home.starts_with(point.ends_with('/') ? point : point + "/")) {
      base::fail(base::ErrorKind::usage, "it would hide the server's own directory");
    }
    const ninep::MountSource source{.local = server.listeners().connect_locally("mount")};
    const ninep::MountSettings settings{path, base::current_user_name()};
    return std::make_unique<ninep::Mount>(source, settings, server.log());
  } catch (const std::exception& error) {
    server.log().error(fmt::format("serving without a mount at {}: {}", path, error.what()));
    return nullptr;
  }
}

void open_listeners(Server& server, const ServeFlags& flags, const Settings& settings) {
  const bool is_trusted =
      std::ranges::any_of(server.file_systems().all_open(),
                          [](const auto& open) { return open->as_export().waivers.trusts_names; });
  for (const base::Address& address : settings.listen) {
    const base::Address bound = server.listeners().add(
        address, {.waivers = {flags.trust_names}, .open_to_others = flags.allow_other});
    if (const auto warning = warning_about_trusting(bound);
        warning && (flags.trust_names || is_trusted)) {
      server.log().warning(*warning);
    }
  }
  if (flags.allow_other) {
    server.directory().let_others_pass();
  }
  server.serve_own_store();
  server.file_systems().start();
  server.consoles().listen(server.directory().console_socket());
  server.listeners().add(server.directory().ninep_socket(), {.open_to_others = flags.allow_other});
}

void serve_until_stopped(Server& server, const ServeFlags& flags, const Settings& settings,
                         const base::StopSignals& signals) {
  std::string extra_lines;
  std::optional<base::PageServer> metrics;
  if (settings.metrics) {
    const base::PageServer::Page page{"/metrics", "text/plain; version=0.0.4",
                                      [&] { return Status::of(server).prometheus(); }};
    metrics.emplace(server.loop(), server.log(), *settings.metrics, page);
    extra_lines += fmt::format("  metrics    {}\n", metrics->address().to_string());
  }
  open_listeners(server, flags, settings);
  const std::unique_ptr<ninep::Mount> mount =
      flags.mount ? try_mount(server, *flags.mount) : nullptr;
  if (mount) {
    extra_lines += fmt::format("  mounted    {}\n", *flags.mount);
  }
  base::announce_readiness(how_to_use(server, extra_lines), server.log());
  std::optional<TerminalConsole> terminal;
  if (flags.on_terminal) {
    terminal.emplace(base::dial(server.directory().console_socket()));
  }
  signals.wait();

  // First, so that a mount elsewhere waits for the next start, and is told of no failure.
  server.listeners().server().hang_up();
  // The mount and the terminal may be waiting for a file system.
  server.file_systems().interrupt();
  server.consoles().stop();
}

int serve(const ServeFlags& flags) {
  const Settings settings = settings_from(flags);
  base::raise_descriptor_limit();
  const base::StopSignals signals;
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::info);
  settings.directory.create();
  const base::Descriptor lock = settings.directory.lock(DataDirectory::Use::write);

  Server server(settings.directory, settings.options, clock, log);
  add_all_commands(server);
  server.listeners().server().monitor().logs_messages = flags.debug;
  settings.start.run(server);
  server.stop_after([&] { serve_until_stopped(server, flags, settings, signals); });
  return base::kExitSuccess;
}

}  // namespace

void add_serve(base::CommandLine& program) {
  base::Subcommand command = program.add("serve", "Run the server, making whatever DIR lacks",
                                         "fossilfs serve -d ~/files --size 64G --mount ~/fossil");
  const auto flags = std::make_shared<ServeFlags>();
  add_directory_option(command, flags->directory);
  command.option("--mount", "PATH", flags->mount, "Also mount here through FUSE, until the end");
  command.option("--size", "SIZE", flags->size, "The size of a new disk, a sparse file (16G)");
  command.option("--cache", "SIZE", flags->cache, "The most memory for cached blocks (256M)");
  command.option("--index-memory", "SIZE", flags->index_memory, venti::kIndexMemoryHelp);
  command.option("--venti", "WHERE", flags->start.venti,
                 "An ADDR, s3://BUCKET/PREFIX, embedded or none; remembered in DIR/config");
  command.option("--durability", "LEVEL", flags->durability, "relaxed, normal (default) or strict");
  command.option("--restore", "SCORE", flags->start.restore,
                 "Make the disk from an archive, or from latest");
  command.flag("--adopt", flags->adopt, "Take the disk back after plan9port's fossil has used it");
  command.flag("--accept-venti", flags->accept_venti,
               "Go on with a Venti that lacks some of what the disk has archived");
  command.flag("--read-only", flags->read_only,
               "Write to neither the disk nor Venti, so that a bucket can be shared");
  command.repeated_option("--listen", "ADDR", flags->listen, "Serve 9P at this address too");
  command.flag("--trust-names", flags->trust_names, "Believe the user names given at --listen");
  command.flag("--allow-other", flags->allow_other,
               "Open the 9P sockets to this machine's other users, each as themselves");
  command.option("--metrics", "ADDR", flags->metrics, "Serve Prometheus's text format at /metrics");
  command.option("-f", "DISK", flags->start.disk,
                 "Run the commands stored on this disk, instead of DIR/config");
  command.repeated_option("-c", "COMMAND", flags->start.commands,
                          "Run this console command at the start");
  command.flag("-t", flags->on_terminal, "Also take console commands from standard input");
  command.option("-m", "PERCENT", flags->memory_percent,
                 "Give the cache this much of the available memory");
  command.flag("-D", flags->debug, "Log every 9P message");
  command.action([flags] { return serve(*flags); });
}

}  // namespace fossil
