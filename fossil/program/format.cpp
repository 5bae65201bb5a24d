#include <unistd.h>

#include <filesystem>
#include <iostream>

#include "base/error.h"
#include "base/file_device.h"
#include "base/host.h"
#include "base/text.h"
#include "fossil/program/subcommands.h"
#include "fossil/server/config.h"
#include "fossil/server/storage.h"

namespace fossil {
namespace {

struct FormatFlags {
  std::optional<std::string> directory;
  std::optional<std::string> disk;
  std::optional<std::string> size;
  std::optional<std::string> block_size;
  std::optional<std::string> label;
  std::optional<std::string> host;
  std::optional<std::string> score;
  bool confirmed = false;
};

// A Fossil disk, or any other file that starts with something, may be somebody's only copy.
bool holds_data(base::Device& device) {
  return !base::all_zero(device.read_bytes(0, std::min(device.size(), base::kMiB)));
}

void confirm(const std::string& path) {
  std::string answer;
  if (::isatty(STDIN_FILENO) == 1) {
    base::print_error("{} holds data, which formatting destroys. Go on? [y/n]: ", path);
    std::getline(std::cin, answer);
  }
  if (!answer.starts_with('y')) {
    base::fail(base::ErrorKind::exists, "{} holds data and was left alone; -y formats it anyway",
               path);
  }
}

void format_file(const std::string& path, FormatOptions options, const FormatFlags& flags,
                 const base::Clock& clock, base::Log& log) {
  if (!std::filesystem::exists(path)) {
    create_disk(path, options, clock, log);
    return;
  }
  const std::unique_ptr<base::Device> device = base::open_file_device(path, base::Access::write);
  if (!flags.size && device->size() > 0) {
    options.size = device->size();
  }
  if (!flags.confirmed && holds_data(*device)) {
    confirm(path);
  }
  format(*device, clock, log, options);
}

// A bare disk finds its Venti as flfmt does; a data directory has its own.
std::string venti_for(const FormatFlags& flags, const DataDirectory& directory) {
  const std::optional<std::string> named = base::environment_variable("venti");
  if (flags.host || flags.disk) {
    return normalized_venti(flags.host.value_or(named.value_or("127.0.0.1")));
  }
  const std::string configured = configured_venti(directory.config());
  const bool has_own = configured != kEmbeddedVenti || std::filesystem::exists(directory.venti());
  return has_own || !named ? configured : normalized_venti(*named);
}

int format_disk(const FormatFlags& flags) {
  FormatOptions options =
      new_disk_options(flags.size ? base::parse_size(*flags.size) : kDefaultDiskSize);
  options.block_size = flags.block_size ? base::parse_size(*flags.block_size) : 0;
  options.name = flags.label.value_or(options.name);
  Layout::for_new_disk(options.size, flags.block_size ? options.block_size : kDefaultBlockSize);

  const DataDirectory directory(flags.disk ? "." : flags.directory);
  std::optional<base::Descriptor> lock;
  if (!flags.disk) {
    directory.create();
    lock = directory.lock(DataDirectory::Use::write);
  }
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::info);
  const std::string choice = flags.score || flags.host ? venti_for(flags, directory) : "";
  OwnStores stores(directory, clock, log, {});
  std::optional<ChosenVenti> venti;
  if (flags.score) {
    venti.emplace(stores, choice, false, log);
    options.archive = venti->resolve_score(*flags.score, clock, log);
    options.place = place_of("main", flags.disk.value_or(directory.disk()), choice);
    options.venti = venti->store();
  }
  format_file(flags.disk.value_or(directory.disk()), options, flags, clock, log);
  if (!flags.disk && !choice.empty()) {
    ensure_config(directory.config(),
                  *base::open_file_device(directory.disk(), base::Access::read));
    remember_venti(directory.config(), choice);
  }
  return base::kExitSuccess;
}

}  // namespace

void add_format(base::CommandLine& program) {
  base::Subcommand command = program.add("format", "Make a disk; serve does this when needed",
                                         "fossilfs format -d ~/files --size 1T");
  const auto flags = std::make_shared<FormatFlags>();
  add_directory_option(command, flags->directory);
  command.option("--size", "SIZE", flags->size, "Its size (that of an existing file, else 16G)");
  command.option("-b", "SIZE", flags->block_size, "The block size (8K)");
  command.option("-l", "LABEL", flags->label, "A name for the super block (vfs)");
  command.option("-v", "SCORE", flags->score, "Start from this archive, or from latest");
  command.option("-h", "ADDR", flags->host, "The Venti that holds it (DIR's own, else $venti)");
  command.flag("-y", flags->confirmed, "Destroy what is there without asking");
  command.optional_operand("DISK", flags->disk, "A file or a device (DIR/disk)");
  command.action([flags] { return format_disk(*flags); });
}

}  // namespace fossil
