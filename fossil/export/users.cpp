#include "fossil/export/users.h"

#include "fossil/filesystem/admin_files.h"

namespace fossil {
namespace {

constexpr uint64_t kLargestUsersFile = 16 * base::kMiB;

UserTable read_table(FileSystem& file_system, const std::string& path) {
  return UserTable::parse(AdminFiles(file_system).read(path, kLargestUsersFile), path);
}

UserTable read_table_if_any(FileSystem& file_system) {
  try {
    return read_table(file_system, std::string(kUsersPath));
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found &&
        error.kind() != base::ErrorKind::not_directory) {
      throw;
    }
    return UserTable::usual();
  }
}

}  // namespace

std::shared_ptr<const UserTable> Users::table(base::Wait wait) {
  if (std::shared_ptr<const UserTable> known = loaded()) {
    return known;
  }
  if (wait == base::Wait::no) {
    throw base::WouldWait();
  }
  const std::shared_ptr<const Export> home = expects_main_ ? main() : exports_.find(kMainName);
  auto read = std::make_shared<const UserTable>(home ? read_table_if_any(home->file_system)
                                                     : UserTable::usual());
  const base::Lock lock(mutex_);
  if (!table_ && home) {
    table_ = read;
    ++generation_;
  }
  return table_ ? table_ : read;
}

std::shared_ptr<const UserTable> Users::loaded() const {
  const base::Lock lock(mutex_);
  return table_;
}

void Users::read(const std::string& path) {
  const base::Lock lock(change_mutex_);
  install(std::make_shared<UserTable>(read_table(main()->file_system, path)));
}

void Users::edit(const std::function<void(UserTable&)>& change) {
  const base::Lock lock(change_mutex_);
  const auto changed = std::make_shared<UserTable>(*table(base::Wait::yes));
  change(*changed);
  write(*changed);
  install(changed);
}

void Users::write() {
  const base::Lock lock(change_mutex_);
  write(*table(base::Wait::yes));
}

void Users::write(const UserTable& table) const {
  const std::shared_ptr<const Export> home = main();
  const Volume::Exemption exemption(home->file_system.volume());
  AdminFiles files(home->file_system);
  files.create_if_missing("/active/adm", {"adm", "adm", venti::kModeDirectory | 0775});
  files.replace_contents(std::string(kUsersPath), {"adm", "adm", 0664}, table.text());
  home->file_system.volume().sync();
}

std::shared_ptr<const Export> Users::main() const {
  std::shared_ptr<const Export> found = exports_.find(kMainName);
  if (!found) {
    base::fail(base::ErrorKind::not_found,
               "the users are kept in the file system main, which is not open");
  }
  return found;
}

void Users::install(std::shared_ptr<const UserTable> table) {
  const base::Lock lock(mutex_);
  table_ = std::move(table);
  ++generation_;
  // The numbers that owners are shown with may depend on it.
  exports_.changes().note_everything();
}

}  // namespace fossil
