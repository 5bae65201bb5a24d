#include "fossil/server/storage.h"

#include <cstdio>
#include <filesystem>

#include "base/accounts.h"
#include "base/file_device.h"
#include "base/host.h"
#include "base/overlay_device.h"
#include "fossil/adopt/adopt.h"
#include "fossil/export/exports.h"
#include "fossil/filesystem/restore.h"
#include "fossil/repair/repair.h"

namespace fossil {
namespace {

class NoStore final : public venti::Store {
 public:
  void read_blocks(std::span<venti::BlockRead> blocks) override {
    for (venti::BlockRead& block : blocks) {
      if (block.score != venti::kZeroScore) {
        block.error.emplace(base::ErrorKind::not_found, "there is no Venti");
      }
    }
  }

  void write_blocks(std::span<const venti::BlockWrite> /*blocks*/) override {
    base::fail(base::ErrorKind::read_only, "there is no Venti");
  }

  void sync() override {}
};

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

// Earlier releases left it in Venti when they made a disk from an archive.
void try_fetch_root_directory(FileSystem& file_system, base::Log& log) {
  try {
    with_space(file_system.volume(),
               [&](Space& space) { fetch_root_directory(space, file_system.tree()); });
  } catch (const base::Error& error) {
    log.info(fmt::format("the root directory stays in Venti: {}", error.what()));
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
  if (lack_ && !options.read_only && venti_->store() != nullptr) {
    accept_venti(clock, log);
  }
  options.place = place_of(options.name, options.disk, options.venti);
  // So that a file which lives in Venti is a damaged one, and not one that may work later.
  static NoStore no_store;
  const bool lacks_store = lack_ && options.read_only && venti_->store() == nullptr;
  file_system_ = std::make_unique<FileSystem>(*disk_, lacks_store ? &no_store : venti_->store(),
                                              clock, log, options);
  if (venti_answered_ && file_system_->try_renew_pin() && !options.read_only) {
    try_fetch_root_directory(*file_system_, log);
  }
}

void Storage::open_venti(const DataDirectory& directory, OwnStores& stores, base::Log& log,
                         const StorageOptions& options) {
  const VentiNeeds needs = peek_at_venti_needs(*disk_);
  const bool may_create = !options.read_only && (!needs.any() || options.accepts_venti);
  venti_.emplace(stores, options.venti, may_create, log);
  if (!needs.any()) {
    venti_answered_ = warn_unless_answering(options.venti, log);
    return;
  }
  if (options.venti == kNoVenti) {
    lack_ = options.disk + " has files that live in Venti, and with --venti none there is none";
  } else if (venti_->store() == nullptr) {
    lack_ = directory.venti() + "/data is missing, and the disk has files that live in Venti";
  } else {
    try {
      lack_ = needs.lack_in(*venti_->store());
    } catch (const base::Error& error) {
      venti_answered_ = false;
      log.warning(fmt::format("starting without Venti for now: {}", error.what()));
    }
  }
  if (lack_ && !options.read_only && !options.accepts_venti) {
    refuse_venti(*lack_, directory.flag());
  }
  if (lack_ && (options.read_only || venti_->store() == nullptr)) {
    log.warning(*lack_ + "; some files cannot be read");
  }
}

void Storage::accept_venti(const base::Clock& clock, base::Log& log) {
  RepairReport report([&log](const std::string& line) { log.warning(line); });
  repair_disk(*disk_, venti_->store(), clock, log, [] { return venti::kZeroScore; }, report);
  lack_.reset();
}

venti::DiskDescription place_of(const std::string& name, const std::string& disk,
                                const std::string& venti) {
  return {name, base::host_name(), std::filesystem::absolute(disk).lexically_normal(),
          name == kMainName && is_own_store(venti)};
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
