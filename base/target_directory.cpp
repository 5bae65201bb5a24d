#include "base/target_directory.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>

#include "base/extended_attributes.h"
#include "base/host_file.h"
#include "base/text.h"

namespace base {
namespace {

constexpr size_t kLeastHole = 64 * kKiB;

timespec time_or_unchanged(const std::optional<Timestamp>& time) {
  return time ? timespec{time->seconds, time->nanoseconds} : timespec{0, UTIME_OMIT};
}

// Returns the mode that the file should then have.
uint32_t give_to_owners(int directory, const std::string& name, const FileAttributes& attributes) {
  if (attributes.owners && ::fchownat(directory, name.c_str(), attributes.owners->first,
                                      attributes.owners->second, AT_SYMLINK_NOFOLLOW) != 0) {
    return attributes.mode & ~(S_ISUID | S_ISGID);
  }
  return attributes.mode;
}

// In this order, since a new owner clears capabilities, and the mode may forbid further changes.
// `opened` is the file, if it is of a kind that can be opened.
void set_attributes(int directory, const std::string& name, const Descriptor* opened,
                    const FileAttributes& attributes, const std::string& path) {
  const uint32_t mode = give_to_owners(directory, name, attributes);
  for (const auto& [attribute, value] : attributes.extended) {
    try {
      write_extended_attribute(directory, name, attribute, value);
    } catch (const Error& error) {
      attributes.on_loss(error);
    }
  }
  const std::array times{time_or_unchanged(attributes.atime), time_or_unchanged(attributes.mtime)};
  if (::utimensat(directory, name.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) != 0) {
    fail_system("cannot set the time of", path);
  }
  // A symbolic link has no mode of its own, which is what ENOTSUP says.
  const int result = opened != nullptr
                         ? ::fchmod(opened->get(), mode)
                         : ::fchmodat(directory, name.c_str(), mode, AT_SYMLINK_NOFOLLOW);
  if (result != 0 && errno != ENOTSUP) {
    fail_system("cannot set the mode of", path);
  }
}

void write_sparsely(const Descriptor& file, ByteView bytes, const std::string& path) {
  const ByteView data = without_trailing_zeros(bytes);
  const size_t hole = bytes.size() - data.size();
  if (hole < kLeastHole) {
    write_fully(file.get(), bytes, path);
    return;
  }
  write_fully(file.get(), data, path);
  const off_t end = ::lseek(file.get(), static_cast<off_t>(hole), SEEK_CUR);
  if (end < 0 || ::ftruncate(file.get(), end) != 0) {
    fail_system("cannot write", path);
  }
}

bool is_plain_name(const std::string& name) {
  return !name.empty() && name != "." && name != ".." &&
         name.find_first_of(std::string_view("/\0", 2)) == std::string::npos;
}

}  // namespace

void require_plain_name(const std::string& name) {
  if (!is_plain_name(name)) {
    fail(ErrorKind::invalid, "not copied: its name could lead out of the target");
  }
}

TargetDirectory TargetDirectory::make(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  Descriptor directory(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!directory.valid()) {
    errno = error ? error.value() : errno;
    fail_system("cannot make the directory", path);
  }
  return {std::move(directory), path};
}

TargetDirectory TargetDirectory::enter(const std::string& name) const {
  require_plain_name(name);
  const bool made = ::mkdirat(directory_.get(), name.c_str(), 0700) == 0;
  if (!made && errno != EEXIST) {
    fail_system("cannot make the directory", path_of(name));
  }
  Descriptor child(
      ::openat(directory_.get(), name.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
  if (!child.valid()) {
    fail_system("cannot open the directory", path_of(name));
  }
  // If this fails, so will the writes, each with its own message.
  if (struct stat status{}; !made && ::fstat(child.get(), &status) == 0) {
    ::fchmod(child.get(), status.st_mode | S_IRWXU);
  }
  return {std::move(child), path_of(name)};
}

struct stat TargetDirectory::status() const {
  struct stat status{};
  if (::fstat(directory_.get(), &status) != 0) {
    fail_system("cannot examine", path_);
  }
  return status;
}

void TargetDirectory::finish(const FileAttributes& attributes) const {
  set_attributes(directory_.get(), ".", &directory_, attributes, path_);
}

void TargetDirectory::put_file(const std::string& name, const FileAttributes& attributes,
                               const std::function<void(const ByteSink&)>& produce) const {
  const std::string path = path_of(name);
  put_regular(name, attributes, [&](const Descriptor& file) {
    produce([&](ByteView bytes) { write_sparsely(file, bytes, path); });
  });
}

void TargetDirectory::put_sparse_file(
    const std::string& name, const FileAttributes& attributes, uint64_t size,
    const std::function<void(const PlacedByteSink&)>& produce) const {
  const std::string path = path_of(name);
  put_regular(name, attributes, [&](const Descriptor& file) {
    uint64_t end = 0;
    produce([&](uint64_t offset, ByteView bytes) {
      if (offset != end && ::lseek(file.get(), static_cast<off_t>(offset), SEEK_SET) < 0) {
        fail_system("cannot write", path);
      }
      write_fully(file.get(), bytes, path);
      end = offset + bytes.size();
    });
    if (end != size && ::ftruncate(file.get(), static_cast<off_t>(size)) != 0) {
      fail_system("cannot write", path);
    }
  });
}

Descriptor TargetDirectory::open_file(const std::string& path) const {
  const std::vector<std::string> names = split_path(path);
  Descriptor opened;
  for (const std::string& name : names) {
    const int parent = opened.valid() ? opened.get() : directory_.get();
    const mode_t kind = &name == &names.back() ? S_IFREG : S_IFDIR;
    // Merely opening a device or a named pipe can have effects, so look first.
    struct stat status{};
    if (!is_plain_name(name) ||
        ::fstatat(parent, name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 ||
        (status.st_mode & S_IFMT) != kind) {
      return {};
    }
    opened =
        Descriptor(::openat(parent, name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (!opened.valid()) {
      break;
    }
  }
  return opened;
}

void TargetDirectory::put_regular(const std::string& name, const FileAttributes& attributes,
                                  const std::function<void(const Descriptor&)>& write) const {
  const std::string path = path_of(name);
  Descriptor file;
  const auto create = [&](const std::string& new_name) {
    file = Descriptor(::openat(directory_.get(), new_name.c_str(),
                               O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    return file.valid();
  };
  put(name, create, [&](const std::string& new_name) {
    write(file);
    set_attributes(directory_.get(), new_name, &file, attributes, path);
    if (::close(file.release()) != 0) {
      fail_system("cannot write", path);
    }
  });
}

void TargetDirectory::put_symlink(const std::string& name, const std::string& target,
                                  const FileAttributes& attributes) const {
  const auto create = [&](const std::string& new_name) {
    return ::symlinkat(target.c_str(), directory_.get(), new_name.c_str()) == 0;
  };
  put(name, create, [&](const std::string& new_name) {
    set_attributes(directory_.get(), new_name, nullptr, attributes, path_of(name));
  });
}

void TargetDirectory::put_special(const std::string& name, uint32_t type, uint64_t device,
                                  const FileAttributes& attributes) const {
  const auto create = [&](const std::string& new_name) {
    return ::mknodat(directory_.get(), new_name.c_str(), type | 0600, device) == 0;
  };
  put(name, create, [&](const std::string& new_name) {
    set_attributes(directory_.get(), new_name, nullptr, attributes, path_of(name));
  });
}

void TargetDirectory::put(const std::string& name,
                          const std::function<bool(const std::string&)>& create,
                          const std::function<void(const std::string&)>& fill) const {
  require_plain_name(name);
  std::string new_name = name;
  while (!create(new_name)) {
    if (errno != EEXIST) {
      fail_system("cannot create", path_of(name));
    }
    if (struct stat status{};
        ::fstatat(directory_.get(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode))) {
      fail(ErrorKind::exists, "{} is a device, and was left alone", path_of(name));
    }
    new_name = partial_file_name();
  }
  try {
    fill(new_name);
    if (new_name != name &&
        ::renameat(directory_.get(), new_name.c_str(), directory_.get(), name.c_str()) != 0) {
      fail_system("cannot replace", path_of(name));
    }
  } catch (const Error&) {
    ::unlinkat(directory_.get(), new_name.c_str(), 0);
    throw;
  }
}

}  // namespace base
