#include "fossil/server/data_directory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>

#include "base/file_device.h"
#include "base/host.h"

namespace fossil {
namespace {

std::string default_path() {
  if (std::optional<std::string> named = base::environment_variable("FOSSILFS_DIR")) {
    return *named;
  }
  const std::optional<std::string> data = base::environment_variable("XDG_DATA_HOME");
  if (data && data->starts_with('/')) {
    return *data + "/fossilfs";
  }
  if (const std::optional<std::string> home = base::environment_variable("HOME")) {
    return *home + "/.local/share/fossilfs";
  }
  base::fail(base::ErrorKind::usage, "$HOME is not set; name a directory with -d");
}

void make_directories(const std::filesystem::path& path) {
  if (::access(path.c_str(), F_OK) == 0) {
    return;
  }
  make_directories(path.parent_path());
  if (::mkdir(path.c_str(), 0700) != 0 && errno != EEXIST) {
    base::fail_system("cannot make the directory", path.string());
  }
  base::sync_parent_directory(path);
}

}  // namespace

DataDirectory::DataDirectory(const std::optional<std::string>& given) : is_default_(!given) {
  if (given && given->empty()) {
    base::fail(base::ErrorKind::usage, "-d needs the name of a directory");
  }
  path_ = std::filesystem::absolute(given ? *given : default_path());
  while (path_.size() > 1 && path_.ends_with('/')) {
    path_.pop_back();
  }
}

std::string DataDirectory::flag() const {
  return is_default_ ? "" : " -d " + base::shell_quote(path_);
}

void DataDirectory::create() const {
  try {
    make_directories(path_);
    if (::faccessat(AT_FDCWD, (path_ + "/").c_str(), W_OK | X_OK, AT_EACCESS) != 0) {
      base::fail_system("cannot write in", path_);
    }
  } catch (const base::Error& error) {
    base::fail(error.kind(), "{}; name a directory that you can write with -d", error.what());
  }
}

void DataDirectory::require_disk() const {
  if (!std::filesystem::exists(disk())) {
    const char* cure = std::filesystem::exists(venti())
                           ? "fossilfs serve --restore latest makes one from the last archive"
                           : "make one with fossilfs serve, or name another directory with -d";
    base::fail(base::ErrorKind::not_found, "there is no disk in {}; {}", path_, cure);
  }
}

void DataDirectory::let_others_pass() const {
  using std::filesystem::perm_options;
  using std::filesystem::perms;
  for (const std::filesystem::directory_entry& file : std::filesystem::directory_iterator(path_)) {
    if (!file.is_symlink()) {
      std::filesystem::permissions(file, perms::group_all | perms::others_all,
                                   perm_options::remove);
    }
  }
  std::filesystem::permissions(path_, perms::group_exec | perms::others_exec, perm_options::add);
}

std::optional<base::Descriptor> DataDirectory::try_lock(Use use) const {
  base::Descriptor directory(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!directory.valid()) {
    base::fail_system("cannot open", path_);
  }
  if (::flock(directory.get(), (use == Use::read ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0) {
    return directory;
  }
  if (errno != EWOULDBLOCK) {
    base::fail_system("cannot lock", path_);
  }
  return std::nullopt;
}

base::Descriptor DataDirectory::lock(Use use) const {
  std::optional<base::Descriptor> held = try_lock(use);
  if (!held) {
    base::fail(base::ErrorKind::busy,
               "{} is in use by another fossilfs; stop that one, or name another directory with -d",
               path_);
  }
  return std::move(*held);
}

std::optional<base::Socket> try_dial(const base::Address& address) {
  try {
    return base::dial(address);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::unavailable) {
      throw;
    }
    return std::nullopt;
  }
}

void add_directory_option(base::Subcommand& command, std::optional<std::string>& value) {
  command.option("-d,--dir", "DIR", value,
                 "The server's directory ($FOSSILFS_DIR, else ~/.local/share/fossilfs)");
}

}  // namespace fossil
