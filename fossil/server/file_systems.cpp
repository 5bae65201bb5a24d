#include "fossil/server/file_systems.h"

#include <thread>

#include "base/text.h"

namespace fossil {
namespace {

// A client that has just gone may not have been noticed yet.
bool await_sole_use(const std::shared_ptr<OpenFileSystem>& open) {
  for (int tries = 0; tries < 100 && open.use_count() > 1; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return open.use_count() == 1;
}

// The server may write to the store, though not to that disk.
void try_pin_read_only(FileSystem& system) {
  try {
    if (system.has_venti() && system.volume().read_only()) {
      system.pin().pin_read_only();
    }
  } catch (const base::Error& error) {
    system.log().warning(fmt::format("cannot pin what a read-only disk needs: {}", error.what()));
  }
}

}  // namespace

FileSystems::FileSystems(const DataDirectory& directory, OwnStores& stores, Listeners& listeners,
                         const base::Clock& clock, base::Log& log, StorageOptions defaults)
    : directory_(directory),
      stores_(stores),
      listeners_(listeners),
      clock_(clock),
      log_(log),
      defaults_(std::move(defaults)) {}

void FileSystems::configure(const std::string& name, const std::string& disk) {
  if (name == kAllName || !is_reachable_name(name) || name.starts_with(kOwnerPrefix) ||
      base::printable(name) != name) {
    base::fail(base::ErrorKind::invalid, "'{}' cannot be the name of a file system", name);
  }
  const base::Lock lock(mutex_);
  const auto [known, is_new] = slots_.try_emplace(name, Slot{{name, disk}});
  if (!is_new && known->second.open) {
    base::fail(base::ErrorKind::busy, "fsys: '{}' busy", name);
  }
  known->second.configured.disk = disk;
  known->second.settings.reset();
  listeners_.users().expect_main(slots_.contains(std::string(kMainName)));
}

void FileSystems::unconfigure(const std::string& name) {
  const base::Lock lock(mutex_);
  if (idle_slot(name).open) {
    base::fail(base::ErrorKind::busy, "fsys: '{}' busy; close it first", name);
  }
  slots_.erase(name);
  listeners_.users().expect_main(slots_.contains(std::string(kMainName)));
}

std::vector<FileSystems::Configured> FileSystems::configured() const {
  std::vector<Configured> all;
  const base::Lock lock(mutex_);
  all.reserve(slots_.size());
  for (const auto& [name, known] : slots_) {
    all.push_back(known.configured);
  }
  return all;
}

void FileSystems::set_venti(const std::string& name, const std::string& venti) {
  const std::string choice = normalized_venti(venti);
  const base::Lock lock(mutex_);
  Slot& known = idle_slot(name);
  if (known.open && known.open->options().venti != choice) {
    base::fail(base::ErrorKind::unsupported,
               "the Venti of {} is '{}'; to change that, close it first, or restart with --venti",
               name, known.open->options().venti);
  }
  known.configured.venti = choice;
}

std::string FileSystems::venti_of(const std::string& name) const {
  const base::Lock lock(mutex_);
  const Slot& known = slot(name);
  return known.open ? known.open->options().venti
                    : known.configured.venti.value_or(defaults_.venti);
}

std::shared_ptr<OpenFileSystem> FileSystems::open(const std::string& name, const OpenFlags& flags) {
  StorageOptions options = defaults_;
  options.name = name;
  options.read_only = options.read_only || flags.read_only;
  options.cache_bytes = flags.cache_bytes.value_or(options.cache_bytes);
  std::optional<OpenFileSystem::Settings> settings;
  {
    const base::Lock lock(mutex_);
    Slot& known = idle_slot(name);
    if (known.open) {
      base::fail(base::ErrorKind::busy, "fsys: '{}' busy: it is open already", name);
    }
    known.is_changing = true;
    settings = known.settings;
    options.disk = known.configured.disk;
    options.venti = flags.without_venti ? std::string(kNoVenti)
                                        : known.configured.venti.value_or(options.venti);
  }
  std::shared_ptr<OpenFileSystem> opened;
  try {
    opened =
        std::make_shared<OpenFileSystem>(directory_, stores_, clock_, log_, options, flags.waivers);
    // A disk from another Fossil loses no snapshot unasked.
    opened->system().space_keeper().set_policy(
        {true, !Anchor::read(opened->storage().disk()).formatted_elsewhere});
    if (!defaults_.read_only) {
      try_pin_read_only(opened->system());
    }
    if (settings) {
      opened->apply(*settings);
    }
  } catch (const std::exception&) {
    finish_change(name, nullptr);
    throw;
  }
  finish_change(name, opened);
  if (name == kMainName) {
    load_users(*opened);
  }
  if (started_) {
    opened->start();
  }
  return opened;
}

// Now, so that attaching still works if Venti goes down later.
void FileSystems::load_users(OpenFileSystem& main) {
  listeners_.users().forget();
  try {
    if (main.storage().venti_answered()) {
      listeners_.users().table(base::Wait::yes);
    }
  } catch (const base::Error& error) {
    log_.error(fmt::format("clients cannot attach until the users are read: {}", error.what()));
  }
}

void FileSystems::finish_change(const std::string& name,
                                const std::shared_ptr<OpenFileSystem>& open) {
  const base::Lock lock(mutex_);
  Slot& known = slots_.at(name);
  known.is_changing = false;
  known.open = open;
  if (open) {
    listeners_.exports().add({open, &open->as_export()});
  }
  if (open && interrupted_) {
    open->interrupt();
  }
}

void FileSystems::close(const std::string& name) {
  std::shared_ptr<OpenFileSystem> closing = find(name);
  {
    const base::Lock lock(mutex_);
    Slot& known = idle_slot(name);
    known.is_changing = true;
    known.settings = closing->settings();
    known.open.reset();
    listeners_.exports().remove(name);
  }
  if (!await_sole_use(closing)) {
    finish_change(name, closing);
    base::fail(base::ErrorKind::busy,
               "fsys: '{}' busy: clients are attached, whom 'who' lists, or a command is running",
               name);
  }
  std::optional<base::Error> failure;
  try {
    closing->close();
  } catch (const base::Error& error) {
    failure = error;
  }
  closing.reset();
  finish_change(name, nullptr);
  if (failure) {
    throw base::Error(*failure);
  }
}

std::shared_ptr<OpenFileSystem> FileSystems::find(const std::string& name) const {
  const base::Lock lock(mutex_);
  if (!slot(name).open) {
    base::fail(base::ErrorKind::not_found, "fsys: '{}' not open", name);
  }
  return slot(name).open;
}

std::vector<std::shared_ptr<OpenFileSystem>> FileSystems::all_open() const {
  std::vector<std::shared_ptr<OpenFileSystem>> all;
  const base::Lock lock(mutex_);
  for (const auto& [name, known] : slots_) {
    if (known.open) {
      all.push_back(known.open);
    }
  }
  return all;
}

void FileSystems::start() {
  started_ = true;
  for (const std::shared_ptr<OpenFileSystem>& each : all_open()) {
    each->start();
  }
}

void FileSystems::interrupt() {
  {
    const base::Lock lock(mutex_);
    interrupted_ = true;
  }
  stores_.cancel();
  for (const std::shared_ptr<OpenFileSystem>& each : all_open()) {
    each->interrupt();
  }
}

void FileSystems::close_all() {
  std::optional<base::Error> failure;
  for (const std::shared_ptr<OpenFileSystem>& each : all_open()) {
    listeners_.exports().remove(each->name());
    finish_change(each->name(), nullptr);
    try {
      each->close();
    } catch (const base::Error& error) {
      failure = error;
    }
  }
  if (failure) {
    throw base::Error(*failure);
  }
}

const FileSystems::Slot& FileSystems::slot(const std::string& name) const {
  const auto found = slots_.find(name);
  if (found == slots_.end()) {
    base::fail(base::ErrorKind::not_found,
               "fsys: '{}' not found; 'fsys' lists those that there are", name);
  }
  return found->second;
}

FileSystems::Slot& FileSystems::idle_slot(const std::string& name) {
  if (slot(name).is_changing) {
    base::fail(base::ErrorKind::busy, "fsys: '{}' busy", name);
  }
  return slots_.at(name);
}

}  // namespace fossil
