#include "fossil/server/open_file_system.h"

namespace fossil {

OpenFileSystem::OpenFileSystem(const DataDirectory& directory, OwnStores& stores,
                               const base::Clock& clock, base::Log& log,
                               const StorageOptions& options, const Waivers& waivers)
    : options_(options),
      stores_(stores),
      storage_(directory, stores, clock, log, options),
      export_{options.name, system(), waivers},
      restorer_(system()),
      housekeeper_(std::in_place, system(), clock, log) {}

OpenFileSystem::Settings OpenFileSystem::settings() {
  return {housekeeper_->scheduler().schedule(), housekeeper_->scrubber().settings(),
          system().space_keeper().policy(), housekeeper_->mirror().target().name};
}

void OpenFileSystem::apply(Settings settings) {
  if (!system().has_venti()) {
    settings.schedule.archive_minute_of_day.reset();
  }
  housekeeper_->scheduler().set_schedule(settings.schedule);
  housekeeper_->scrubber().set_settings(settings.scrub);
  system().space_keeper().set_policy(settings.low_space);
  set_mirror(system().has_venti() ? settings.mirror : "", Dialing::later);
}

void OpenFileSystem::set_mirror(const std::string& name, Dialing dialing) {
  if (name == housekeeper_->mirror().target().name) {
    return;
  }
  std::shared_ptr<venti::Store> store;
  if (!name.empty()) {
    system().archiver();
    store = stores_.open_mirror(name, options_.read_only, dialing);
  }
  housekeeper_->set_mirror({name, std::move(store)});
}

void OpenFileSystem::start() {
  if (system().volume().read_only()) {
    return;
  }
  housekeeper_->start();
  try {
    if (storage_.venti_answered() && !is_halted()) {
      restorer_.clean_up();
    }
  } catch (const base::Error& error) {
    system().log().warning(fmt::format("cannot look for an interrupted restore: {}", error.what()));
  }
}

void OpenFileSystem::halt() {
  {
    const base::Lock lock(mutex_);
    if (!halt_ && !interrupted_) {
      halt_.emplace(system().volume());
    }
  }
  system().volume().checkpoint();
}

void OpenFileSystem::unhalt() {
  const base::Lock lock(mutex_);
  if (!halt_) {
    base::fail(base::ErrorKind::invalid, "file system {} not halted", name());
  }
  halt_.reset();
}

bool OpenFileSystem::is_halted() const {
  const base::Lock lock(mutex_);
  return halt_.has_value();
}

void OpenFileSystem::require_not_halted() const {
  if (is_halted()) {
    base::fail(base::ErrorKind::busy, "file system {} is halted; unhalt it first", name());
  }
}

void OpenFileSystem::interrupt() {
  const base::Lock lock(mutex_);
  if (!std::exchange(interrupted_, true)) {
    halt_.reset();
    housekeeper_->interrupt();
    storage_.venti().cancel();
  }
}

void OpenFileSystem::close() {
  interrupt();
  housekeeper_.reset();
  system().close();
}

}  // namespace fossil
