#include "base/host_file.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <filesystem>
#include <memory>

#include "base/file_device.h"
#include "base/host.h"
#include "base/interruption.h"

namespace base {

struct stat regular_file_status(int descriptor, std::string_view path) {
  struct stat status{};
  if (::fstat(descriptor, &status) != 0) {
    fail_system("cannot examine", path);
  }
  if (!S_ISREG(status.st_mode)) {
    fail(ErrorKind::invalid, "it is no longer a regular file");
  }
  return status;
}

bool has_changed(const struct stat& before, const struct stat& after) {
  const auto differ = [](const timespec& left, const timespec& right) {
    return left.tv_sec != right.tv_sec || left.tv_nsec != right.tv_nsec;
  };
  return before.st_size != after.st_size || differ(before.st_mtim, after.st_mtim) ||
         differ(before.st_ctim, after.st_ctim);
}

size_t read_fully(int descriptor, MutableByteView buffer, std::string_view path) {
  size_t filled = 0;
  while (filled < buffer.size()) {
    await_input(descriptor);
    const ssize_t count = ::read(descriptor, &buffer[filled], buffer.size() - filled);
    if (count == 0) {
      break;
    }
    if (count < 0 && errno != EINTR) {
      fail_system("cannot read", path);
    }
    filled += std::max<ssize_t>(count, 0);
  }
  return filled;
}

void write_fully(int descriptor, ByteView bytes, std::string_view path) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) {
      fail_system("cannot write", path);
    }
    bytes = bytes.subspan(std::max<ssize_t>(count, 0));
  }
}

std::vector<std::string> list_directory(const Descriptor& directory, std::string_view path) {
  Descriptor own(::openat(directory.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  const auto close = [](DIR* stream) { ::closedir(stream); };
  const std::unique_ptr<DIR, decltype(close)> stream(own.valid() ? ::fdopendir(own.get())
                                                                 : nullptr);
  if (!stream) {
    fail_system("cannot list", path);
  }
  own.release();
  std::vector<std::string> names;
  errno = 0;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has this stream.
  while (const dirent* entry = ::readdir(stream.get())) {
    if (const std::string_view name = entry->d_name; name != "." && name != "..") {
      names.emplace_back(name);
    }
    errno = 0;
  }
  if (errno != 0) {
    fail_system("cannot list", path);
  }
  std::ranges::sort(names);
  return names;
}

std::string read_link(int directory, const std::string& name, std::string_view path) {
  std::array<char, PATH_MAX> target{};
  const ssize_t length = ::readlinkat(directory, name.c_str(), target.data(), target.size());
  if (length < 0) {
    fail_system("cannot read", path);
  }
  return {target.data(), static_cast<size_t>(length)};
}

std::string partial_file_name() {
  return fmt::format(".partial-{:016x}", random_number());
}

void take_owner_from(const std::string& path, const std::string& draft) {
  struct stat status{};
  if (::geteuid() == 0 && ::stat(path.c_str(), &status) == 0 && status.st_uid != 0 &&
      ::lchown(draft.c_str(), status.st_uid, status.st_gid) != 0) {
    fail_system("cannot set the owner of", draft);
  }
}

void replace_file(const std::string& path, std::string_view text) {
  const std::string draft = path + ".new";
  const std::unique_ptr<Device> file = open_file_device(draft, Access::create);
  take_owner_from(path, draft);
  file->resize(0);
  file->write(0, bytes_of(text));
  file->barrier();
  rename_durably(draft, path);
}

void replace_named_file(const std::string& path, std::string_view text) {
  struct stat status{};
  const bool exists = ::stat(path.c_str(), &status) == 0;
  if (exists && !S_ISREG(status.st_mode)) {
    const Descriptor stream(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
    if (!stream.valid()) {
      fail_system("cannot open", path);
    }
    write_fully(stream.get(), bytes_of(text), path);
    return;
  }
  std::error_code error;
  const std::filesystem::path resolved = std::filesystem::canonical(path, error);
  const std::filesystem::path real = error ? std::filesystem::path(path) : resolved;
  if (!exists && std::filesystem::is_symlink(real, error)) {
    fail(ErrorKind::not_found, "{} is a link that leads nowhere", path);
  }
  const std::string draft = real.parent_path() / partial_file_name();
  const Descriptor file(::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  if (!file.valid()) {
    fail_system("cannot create", path);
  }
  try {
    if (exists && ::fchmod(file.get(), status.st_mode & 0777) != 0) {
      fail_system("cannot keep the mode of", path);
    }
    write_fully(file.get(), bytes_of(text), path);
    if (::fsync(file.get()) != 0) {
      fail_system("cannot flush", path);
    }
    rename_durably(draft, real);
  } catch (const Error&) {
    ::unlink(draft.c_str());
    throw;
  }
}

}  // namespace base
