#include "fossil/program/storage.h"

#include <cstdio>
#include <filesystem>

#include "base/file_device.h"
#include "base/host.h"
#include "fossil/program/config.h"
#include "venti/local/local_store.h"

namespace fossil {
namespace {

bool has_archived(const Super& super) {
  return super.last != venti::kZeroScore;
}

// Even an archive that is unfinished has moved blocks there.
bool depends_on_venti(const Super& super) {
  return has_archived(super) || super.current != Address::none || super.next != Address::none;
}

std::unique_ptr<venti::Store> open_embedded(const DataDirectory& directory, const Super& super,
                                            const base::Clock& clock, base::Log& log,
                                            const FileSystemOptions& options) {
  if (!std::filesystem::exists(directory.venti() + "/data")) {
    if (depends_on_venti(super)) {
      base::fail(base::ErrorKind::not_found,
                 "{}/data is missing, and the disk's archived files are in it; put it back",
                 directory.venti());
    }
    if (options.read_only) {
      return nullptr;
    }
  }
  return venti::open_local_store(directory.venti(), clock, log,
                                 {options.read_only, options.durability != Durability::relaxed});
}

void require_last_archive(venti::Store& store, const venti::Score& last) {
  std::array reads{venti::BlockRead{venti::BlockType::root, last}};
  store.read_blocks(reads);
  if (reads[0].error && reads[0].error->kind() == base::ErrorKind::not_found) {
    base::fail(base::ErrorKind::not_found,
               "this Venti lacks the disk's last archive, vac:{}, so its archived files would be "
               "unreadable; use the Venti that the disk has archived to",
               last.hex());
  }
}

}  // namespace

Storage::Storage(const DataDirectory& directory, const std::string& venti, const base::Clock& clock,
                 base::Log& log, const FileSystemOptions& options)
    : disk_(base::open_file_device(directory.disk(),
                                   options.read_only ? base::Access::read : base::Access::write)) {
  require_known_venti(venti);
  const Super super = peek_at_super(*disk_);
  if (venti == kEmbeddedVenti) {
    venti_ = open_embedded(directory, super, clock, log, options);
  } else if (depends_on_venti(super)) {
    base::fail(base::ErrorKind::invalid,
               "{} has files that live in Venti, so it cannot be used with --venti none",
               directory.disk());
  }
  if (has_archived(super)) {
    require_last_archive(*venti_, super.last);
  }
  file_system_ = std::make_unique<FileSystem>(*disk_, venti_.get(), clock, log, options);
}

Super peek_at_super(base::Device& disk) {
  const base::SystemClock clock;
  base::StandardErrorLog quiet(clock, base::Level::error);
  FileSystemOptions options;
  options.read_only = true;
  return FileSystem(disk, nullptr, clock, quiet, options).super();
}

void require_known_venti(const std::string& venti) {
  if (venti != kEmbeddedVenti && venti != kNoVenti) {
    base::fail(base::ErrorKind::usage, "'{}' names no Venti; choose embedded or none", venti);
  }
}

FormatOptions new_disk_options(uint64_t size) {
  FormatOptions options;
  options.size = size;
  options.owner = base::current_user_name();
  options.disk_id = base::random_number();
  return options;
}

void create_disk(const std::string& path, const FormatOptions& options, const base::Clock& clock,
                 base::Log& log) {
  const std::string draft = path + ".new";
  const std::unique_ptr<base::Device> device = base::open_file_device(draft, base::Access::create);
  try {
    device->resize(0);
    format(*device, clock, log, options);
    base::rename_durably(draft, path);
  } catch (const base::Error&) {
    std::remove(draft.c_str());
    throw;
  }
}

}  // namespace fossil
