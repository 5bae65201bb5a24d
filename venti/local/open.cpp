#include <sys/stat.h>

#include <cerrno>
#include <filesystem>

#include "base/file_device.h"
#include "venti/local/local_store.h"

namespace venti {
namespace {

// Stands in for a missing index that a read-only store may not create.
class MissingFile final : public base::Device {
 public:
  explicit MissingFile(std::string path) : path_(std::move(path)) {}

  const std::string& name() const override { return path_; }
  uint64_t size() const override { return 0; }
  void resize(uint64_t /*size*/) override { refuse(); }
  void barrier() override { refuse(); }

  void read_parts(uint64_t /*offset*/, std::span<const base::MutableByteView> /*parts*/) override {
    refuse();
  }

  bool try_read_parts(uint64_t /*offset*/,
                      std::span<const base::MutableByteView> /*parts*/) override {
    return false;
  }

  void write_parts(uint64_t /*offset*/, std::span<const base::ByteView> /*parts*/) override {
    refuse();
  }

 private:
  void refuse() const { base::fail(base::ErrorKind::device_failed, "{} is missing", path_); }

  std::string path_;
};

bool is_missing(const std::string& path) {
  struct stat status{};
  return ::stat(path.c_str(), &status) != 0 && errno == ENOENT;
}

void make_folder(const std::filesystem::path& folder) {
  if (::mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST) {
    base::fail_system("cannot make", folder.native());
  }
  // Also if it was there: whoever made it may have died before this.
  base::sync_parent_directory(folder.has_filename() ? folder : folder.parent_path());
}

}  // namespace

std::unique_ptr<LocalStore> open_local_store(const std::string& folder, const base::Clock& clock,
                                             base::Log& log, LocalStoreOptions options) {
  const std::filesystem::path path = folder;
  if (!options.read_only) {
    make_folder(path);
  }
  const base::Access access = options.read_only ? base::Access::read : base::Access::create;
  std::unique_ptr<base::Device> data = base::open_file_device(path / "data", access);
  std::unique_ptr<base::Device> index;
  if (options.read_only && is_missing(path / "index")) {
    index = std::make_unique<MissingFile>(path / "index");
  } else {
    index = base::open_file_device(path / "index", access);
  }
  return std::make_unique<LocalStore>(std::move(data), std::move(index), clock, log, options);
}

}  // namespace venti
