#include "fossil/server/storage.h"

#include <cstdio>

#include "base/accounts.h"
#include "base/file_device.h"
#include "base/host.h"
#include "base/overlay_device.h"
#include "fossil/adopt/adopt.h"

namespace fossil {
namespace {

void require_consent_to_adopt(DiskState state, const std::string& disk,
                              const DataDirectory& directory) {
  if (state == DiskState::disturbed) {
    base::fail(
        base::ErrorKind::damaged,
        "{0} has changed since fossilfs last stopped, or is damaged. Nothing was changed. If "
        "plan9port's fossil has opened it, take it as it is now, with every file: fossilfs "
        "serve{1} --adopt "
        "(if fossilfs had crashed, that gives up its last seconds of changes). If not, run: "
        "fossilfs check{1} --repair",
        disk, directory.flag());
  }
  if (state == DiskState::doubtful) {
    base::fail(
        base::ErrorKind::damaged,
        "cannot use {0}: no journal is where its header says, so one of them is damaged. "
        "Nothing was changed; fossilfs check{1} --repair may mend it. If it is a sound disk from "
        "plan9port, and nothing of value lies behind its end, run: fossilfs serve{1} --adopt",
        disk, directory.flag());
  }
}

}  // namespace

Storage::Storage(const DataDirectory& directory, OwnStores& stores, const base::Clock& clock,
                 base::Log& log, StorageOptions options)
    : disk_(base::open_file_device(options.disk,
                                   options.read_only ? base::Access::read : base::Access::write)) {
  const DiskState state = examine(*disk_);
  if (!options.adopts_again) {
    require_consent_to_adopt(state, options.disk, directory);
  }
  open_venti(directory, stores, log, options);
  if (state != DiskState::ours) {
    if (!options.read_only && !make_room_for_area(*disk_)) {
      log.warning(
          fmt::format("{0} has no room behind its end for a journal and checksums, so it is "
                      "read-only. To write "
                      "to it, move it into a file: cp --sparse=always {0} NEW_DIR/disk",
                      options.disk));
      options.read_only = true;
    }
    if (options.read_only) {
      disk_ = std::make_unique<base::OverlayDevice>(std::move(disk_));
      make_room_for_area(*disk_);
    }
    adopt(*disk_, venti_->store(), clock, log, base::random_number());
    log.info(fmt::format("adopted {}", options.disk));
  }
  options.owns_venti = venti_->own() != nullptr;
  file_system_ = std::make_unique<FileSystem>(*disk_, venti_->store(), clock, log, options);
}

void Storage::open_venti(const DataDirectory& directory, OwnStores& stores, base::Log& log,
                         const StorageOptions& options) {
  const VentiNeeds needs = peek_at_venti_needs(*disk_);
  const bool needed = needs.any();
  venti_.emplace(stores, options.venti, !needed && !options.read_only, log);
  if (!needed) {
    warn_unless_answering(options.venti, log);
    return;
  }
  if (options.venti == kNoVenti) {
    base::fail(base::ErrorKind::invalid,
               "{} has files that live in Venti, so it cannot be used with --venti none",
               options.disk);
  }
  if (venti_->store() == nullptr) {
    base::fail(base::ErrorKind::not_found,
               "{}/data is missing, and the disk has files that live in Venti; put it back, or "
               "name the disk's Venti with serve --venti",
               directory.venti());
  }
  try {
    needs.require_met_by(*venti_->store());
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::not_found) {
      throw;
    }
    venti_answered_ = false;
    log.warning(fmt::format("starting without Venti for now: {}", error.what()));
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
