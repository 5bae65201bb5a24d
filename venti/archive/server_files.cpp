#include "venti/archive/server_files.h"

#include <sys/sysmacros.h>

#include <fstream>
#include <optional>
#include <sstream>
#include <vector>

#include "base/error.h"
#include "base/extended_attributes.h"
#include "base/host.h"
#include "base/host_process.h"
#include "base/text.h"

namespace venti {
namespace {

// On any file of a FUSE mount of ours: BOOTID:PID of its server.
constexpr const char* kMountsServerAttribute = "system.fossilfs.server";

struct HostMount {
  std::string type;
  std::string source;
};

// The kernel writes a space as \040.
std::string without_octal_escapes(std::string text) {
  for (size_t at = text.find('\\'); at != std::string::npos; at = text.find('\\', at + 1)) {
    if (const std::optional<uint64_t> code = base::parse_number(text.substr(at + 1, 3), 8)) {
      text.replace(at, 4, 1, static_cast<char>(*code));
    }
  }
  return text;
}

HostMount mount_of(dev_t device) {
  const std::string wanted = fmt::format("{}:{}", major(device), minor(device));
  std::ifstream table("/proc/self/mountinfo");
  HostMount mount;
  for (std::string line; std::getline(table, line);) {
    std::string number;
    std::istringstream(line) >> number >> number >> number;
    if (const size_t dash = line.find(" - "); number == wanted && dash != std::string::npos) {
      std::istringstream(line.substr(dash + 3)) >> mount.type >> mount.source;
      break;
    }
  }
  return {mount.type, without_octal_escapes(mount.source)};
}

bool folder_has(const std::filesystem::path& folder, const char* first, const char* second) {
  std::error_code ignored;
  return exists(folder / first, ignored) && exists(folder / second, ignored);
}

}  // namespace

void ServerFiles::add_directory(const std::filesystem::path& path) {
  // Any of these may be a link to another place, or have a name there.
  for (const char* name : {".", "disk", "config", "9p", "cons"}) {
    add_file(path / name);
  }
  add_store(path / "venti");
}

void ServerFiles::add_process(pid_t process) {
  std::vector<std::string> regular_files;
  bool is_server = false;
  for (const std::string& link : base::files_opened_by(process)) {
    std::error_code ignored;
    const std::filesystem::path path = std::filesystem::read_symlink(link, ignored);
    if (std::filesystem::is_regular_file(link, ignored)) {
      regular_files.push_back(link);
      is_server |= add_if_servers(path.parent_path());
    } else {
      is_server |= add_if_servers(path);
    }
  }
  if (is_server) {
    for (const std::string& link : regular_files) {
      add_file(link);
    }
  }
  processes_.insert(base::process_identity(process));
}

void ServerFiles::add_listener(const base::Address& address) {
  if (address.network == base::Network::unix_socket) {
    add_file(address.name);
  }
  if (const std::optional<pid_t> process = base::listening_process(address)) {
    add_process(*process);
  }
}

bool ServerFiles::has_file(const struct stat& status) const {
  return files_.contains(base::FileId::of(status));
}

bool ServerFiles::has(const base::HostDirectory& parent, const std::string& name,
                      const struct stat& status) const {
  if (status.st_dev == parent.device()) {
    return has_file(status);
  }
  if (!mounts_.contains(status.st_dev)) {
    mounts_[status.st_dev] = is_mount(parent.descriptor(), name, status.st_dev);
  }
  return mounts_[status.st_dev] || has_file(status);
}

std::string ServerFiles::warning_for(const std::string& path) {
  return fmt::format("warning: leaving out {}, which belongs to the server", path);
}

void ServerFiles::add_file(const std::filesystem::path& path) {
  if (struct stat status{}; ::stat(path.c_str(), &status) == 0) {
    files_.insert(base::FileId::of(status));
  }
}

void ServerFiles::add_store(const std::filesystem::path& path) {
  for (const char* name : {".", "data", "index"}) {
    add_file(path / name);
  }
}

bool ServerFiles::add_if_servers(const std::filesystem::path& folder) {
  const bool is_store = folder_has(folder, "data", "index");
  const bool is_directory = folder_has(folder, "9p", "cons");
  if (is_store) {
    add_store(folder);
  }
  if (is_directory) {
    add_directory(folder);
  }
  return is_store || is_directory;
}

bool ServerFiles::is_mount(int directory, const std::string& name, dev_t device) const {
  const HostMount mount = mount_of(device);
  if (mount.type == "9p") {
    struct stat socket{};
    return ::stat(mount.source.c_str(), &socket) == 0 && has_file(socket);
  }
  return mount.type.starts_with("fuse") &&
         processes_.contains(
             base::find_extended_attribute(directory, name, kMountsServerAttribute).value_or(""));
}

}  // namespace venti
