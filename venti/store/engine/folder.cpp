#include "venti/store/engine/folder.h"

#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "base/host.h"
#include "base/host_file.h"
#include "venti/store/engine/files.h"

namespace venti::engine {
namespace {

class HostFolder final : public Folder {
 public:
  explicit HostFolder(const std::string& path) : path_(path) {}

  std::string path_of(const std::string& name) const override { return path_ / name; }

  // A file that cannot be looked at is there, so that opening it says what is wrong.
  bool exists(const std::string& name) const override {
    struct stat status{};
    return ::stat(path_of(name).c_str(), &status) == 0 || errno != ENOENT;
  }

  uint64_t free_bytes() const override {
    struct statvfs status{};
    if (::statvfs(path_.c_str(), &status) != 0) {
      base::fail_system("cannot measure", path_.native());
    }
    return uint64_t{status.f_bavail} * status.f_frsize;
  }

  std::unique_ptr<base::Device> open(const std::string& name, base::Access access) override {
    const bool is_new = !exists(name);
    std::unique_ptr<base::Device> file = base::open_file_device(path_of(name), access);
    if (is_new) {
      base::take_owner_from(exists(kDataFile) ? path_of(kDataFile) : path_.native(), path_of(name));
    }
    return file;
  }

  std::unique_ptr<base::Device> open_scratch() override { return base::open_scratch_device(path_); }

  void rename(const std::string& from, const std::string& to) override {
    base::rename_durably(path_of(from), path_of(to));
  }

  void link(const std::string& from, const std::string& to) override {
    const std::string path = path_of(to);
    if (::link(path_of(from).c_str(), path.c_str()) != 0) {
      base::fail_system("cannot make", path);
    }
    base::sync_parent_directory(path);
  }

  void remove(const std::string& name) override {
    const std::string path = path_of(name);
    if (::unlink(path.c_str()) != 0 && errno != ENOENT) {
      base::fail_system("cannot remove", path);
    }
    base::sync_parent_directory(path);
  }

 private:
  std::filesystem::path path_;
};

}  // namespace

std::unique_ptr<Folder> host_folder(const std::string& path) {
  return std::make_unique<HostFolder>(path);
}

// Not /tmp, which is often memory.
std::unique_ptr<base::Device> open_host_scratch() {
  return base::open_scratch_device(base::environment_variable("TMPDIR").value_or("/var/tmp"));
}

void make_host_folder(const std::string& path) {
  const std::filesystem::path folder(path);
  if (::mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST) {
    base::fail_system("cannot make", path);
  }
  // Also if it was there: whoever made it may have died before this.
  base::sync_parent_directory(folder.has_filename() ? folder : folder.parent_path());
}

}  // namespace venti::engine
