#include "fossil/filesystem/grow.h"

#include <filesystem>

#include "base/file_device.h"
#include "base/host_file.h"
#include "base/text.h"
#include "fossil/adopt/adopt.h"
#include "fossil/program/subcommands.h"
#include "fossil/server/data_directory.h"

namespace fossil {
namespace {

struct GrowFlags {
  std::optional<std::string> directory;
  std::string size;
};

// The old disk stays whole until the rename puts the new one in its place.
void replace_by_larger(const std::string& path, uint64_t size) {
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::warning);
  const std::unique_ptr<base::Device> disk = base::open_file_device(path, base::Access::write);
  if (examine(*disk) != DiskState::ours) {
    base::fail(base::ErrorKind::invalid,
               "{} must be adopted or repaired first; fossilfs serve says how", path);
  }
  const std::string draft = path + ".new";
  const std::unique_ptr<base::Device> larger = base::open_file_device(draft, base::Access::create);
  try {
    larger->resize(0);
    base::take_owner_from(path, draft);
    std::filesystem::permissions(draft, std::filesystem::status(path).permissions());
    base::Progress progress("growing");
    copy_to_larger_disk(*disk, *larger, size, log, progress);
  } catch (const base::Error& error) {
    std::filesystem::remove(draft);
    base::fail(error.kind(), "{}; the disk is as it was", error.what());
  }
  base::rename_durably(draft, path);
}

int grow(const GrowFlags& flags) {
  const uint64_t size = base::parse_size(flags.size);
  const DataDirectory directory(flags.directory);
  directory.require_disk();
  const base::Descriptor lock = directory.lock(DataDirectory::Use::write);
  const std::string path = std::filesystem::canonical(directory.disk());
  if (!std::filesystem::is_regular_file(path)) {
    base::fail(base::ErrorKind::unsupported,
               "{} is a device, and only a file can grow; copy it to DIR/disk with cp "
               "--sparse=always, grow "
               "that, and copy it to the larger device",
               path);
  }
  replace_by_larger(path, size);
  base::write_output(fmt::format("{} now has {}\n", directory.disk(), base::format_size(size)));
  return base::kExitSuccess;
}

}  // namespace

void add_grow(base::CommandLine& program) {
  base::Subcommand command =
      program.add("grow", "Enlarge the disk of a stopped DIR, snapshots and all",
                  "fossilfs grow -d ~/files 1T");
  const auto flags = std::make_shared<GrowFlags>();
  add_directory_option(command, flags->directory);
  command.operand("SIZE", flags->size,
                  "The new size; the host needs room for a copy of what is in use");
  command.action([flags] { return grow(*flags); });
}

}  // namespace fossil
