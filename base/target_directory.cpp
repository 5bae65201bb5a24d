#include "base/target_directory.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <span>

#include "base/acl.h"
#include "base/error.h"
#include "base/extended_attributes.h"
#include "base/host_file.h"
#include "base/text.h"

namespace base {
namespace {

void write_pieces(const Descriptor& file, const std::string& path,
                  const std::function<uint64_t(const PlacedByteSink&)>& produce) {
  uint64_t end = 0;
  const PlacedByteSink write = [&](uint64_t offset, ByteView bytes) {
    if (offset != end && ::lseek(file.get(), static_cast<off_t>(offset), SEEK_SET) < 0) {
      fail_system("cannot write", path);
    }
    write_fully(file.get(), bytes, path);
    end = offset + bytes.size();
  };
  const uint64_t size =
      produce([&](uint64_t offset, ByteView bytes) { drop_zero_pages(offset, bytes, write); });
  if (end != size && ::ftruncate(file.get(), static_cast<off_t>(size)) != 0) {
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
  if (error) {
    errno = error.value();
    fail_system("cannot make the directory", path);
  }
  return TargetDirectory(HostDirectory::open(path));
}

TargetDirectory TargetDirectory::enter(const std::string& name) const {
  require_plain_name(name);
  const bool made = ::mkdirat(directory_.descriptor(), name.c_str(), 0700) == 0;
  if (!made && errno != EEXIST) {
    fail_system("cannot make the directory", path_of(name));
  }
  TargetDirectory child(directory_.enter(name));
  if (made) {
    remove_extended_attribute(child.directory_.descriptor(), "", kDefaultAcl);
  }
  // If this fails, so will the writes, each with its own message.
  if (const mode_t mode = child.status().st_mode; (mode & S_IRWXU) != S_IRWXU) {
    ::fchmod(child.directory_.descriptor(), mode | S_IRWXU);
  }
  return child;
}

struct stat TargetDirectory::status() const {
  struct stat status{};
  if (::fstat(directory_.descriptor(), &status) != 0) {
    fail_system("cannot examine", directory_.path());
  }
  return status;
}

void TargetDirectory::finish(const FileAttributes& attributes) const {
  const int opened = directory_.descriptor();
  set_attributes(opened, ".", opened, attributes, directory_.path());
}

void TargetDirectory::put_file(
    const std::string& name, const FileAttributes& attributes,
    const std::function<uint64_t(const PlacedByteSink&)>& produce) const {
  const std::string path = path_of(name);
  Descriptor file;
  const auto create = [&](const std::string& new_name) {
    file = Descriptor(::openat(directory_.descriptor(), new_name.c_str(),
                               O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
    return file.valid();
  };
  put(name, create, [&](const std::string& new_name) {
    write_pieces(file, path, produce);
    set_attributes(directory_.descriptor(), new_name, file.get(), attributes, path);
    if (::close(file.release()) != 0) {
      fail_system("cannot write", path);
    }
  });
}

void TargetDirectory::put_link(const std::string& name, const TargetDirectory& top,
                               const std::string& path) const {
  const std::vector<std::string> names = split_path(path);
  const Descriptor parent = top.find_parent(names);
  if (!parent.valid()) {
    fail(ErrorKind::not_found, "cannot reach {}", top.path_of(path));
  }
  const auto create = [&](const std::string& new_name) {
    return ::linkat(parent.get(), names.back().c_str(), directory_.descriptor(), new_name.c_str(),
                    0) == 0;
  };
  put(name, create, [](const std::string& /*new_name*/) {});
}

Descriptor TargetDirectory::open_file(const std::string& path) const {
  const std::vector<std::string> names = split_path(path);
  const Descriptor parent = find_parent(names);
  // Merely opening a device or a named pipe can have effects, so look first.
  struct stat status{};
  if (!parent.valid() ||
      ::fstatat(parent.get(), names.back().c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0 ||
      !S_ISREG(status.st_mode)) {
    return {};
  }
  return Descriptor(
      ::openat(parent.get(), names.back().c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
}

Descriptor TargetDirectory::find_parent(const std::vector<std::string>& names) const {
  constexpr int kFlags = O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
  if (names.empty() || !std::ranges::all_of(names, is_plain_name)) {
    return {};
  }
  Descriptor reached(::openat(directory_.descriptor(), ".", kFlags));
  for (const std::string& name : std::span(names).first(names.size() - 1)) {
    if (reached.valid()) {
      reached = Descriptor(::openat(reached.get(), name.c_str(), kFlags));
    }
  }
  return reached;
}

void TargetDirectory::put_symlink(const std::string& name, const std::string& target,
                                  const FileAttributes& attributes) const {
  const auto create = [&](const std::string& new_name) {
    return ::symlinkat(target.c_str(), directory_.descriptor(), new_name.c_str()) == 0;
  };
  put(name, create, [&](const std::string& new_name) {
    set_attributes(directory_.descriptor(), new_name, std::nullopt, attributes, path_of(name));
  });
}

void TargetDirectory::put_special(const std::string& name, uint32_t type, uint64_t device,
                                  const FileAttributes& attributes) const {
  const auto create = [&](const std::string& new_name) {
    return ::mknodat(directory_.descriptor(), new_name.c_str(), type | 0600, device) == 0;
  };
  put(name, create, [&](const std::string& new_name) {
    set_attributes(directory_.descriptor(), new_name, std::nullopt, attributes, path_of(name));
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
        ::fstatat(directory_.descriptor(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode))) {
      fail(ErrorKind::exists, "{} is a device, and was left alone", path_of(name));
    }
    new_name = partial_file_name();
  }
  try {
    fill(new_name);
    if (new_name != name && ::renameat(directory_.descriptor(), new_name.c_str(),
                                       directory_.descriptor(), name.c_str()) != 0) {
      fail_system("cannot replace", path_of(name));
    }
  } catch (const Error&) {
    ::unlinkat(directory_.descriptor(), new_name.c_str(), 0);
    throw;
  }
}

}  // namespace base
