#include "fossil/transfer/copy_in.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "base/host_file.h"
#include "base/text.h"

namespace fossil {
namespace {

using ninep::RemoteFile;

// One of the host's files, named from a directory so that paths of any length work.
struct LocalFile {
  int directory;
  std::string name;
  std::string path;
  struct stat status;
};

std::optional<RemoteFile> find(const RemoteFile& directory, const std::string& path) {
  try {
    return directory.walk(path);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return std::nullopt;
  }
}

RemoteFile ensure_directory(const RemoteFile& parent, const std::string& name, uint32_t mode) {
  std::optional<RemoteFile> existing = find(parent, name);
  if (!existing) {
    parent.create(name, ninep::kModeDirectory | mode, {.read = true});
    return parent.walk(name);
  }
  if (!existing->qid().is_directory()) {
    base::fail(base::ErrorKind::not_directory, "{} is there already, and is not a directory", name);
  }
  return std::move(*existing);
}

RemoteFile create_anew(const RemoteFile& directory, const std::string& name, uint32_t mode) {
  try {
    return directory.create(name, mode, {.write = true});
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::exists) {
      throw;
    }
  }
  RemoteFile old = directory.walk(name);
  if (old.qid().is_directory()) {
    base::fail(base::ErrorKind::is_directory, "{} is there already, and is a directory", name);
  }
  old.remove();
  return directory.create(name, mode, {.write = true});
}

ninep::StatChange attributes_of(const struct stat& status, uint32_t kind) {
  ninep::StatChange change;
  change.mode = kind | (status.st_mode & ninep::kModePermissions);
  // All ones would mean "leave it alone".
  change.mtime = static_cast<uint32_t>(std::clamp<int64_t>(status.st_mtime, 0, UINT32_MAX - 1));
  return change;
}

class InwardCopier {
 public:
  explicit InwardCopier(Transfer& transfer) : transfer_(transfer) {}

  void copy(const LocalFile& file, const RemoteFile& parent, const std::string& name) {
    if (S_ISDIR(file.status.st_mode)) {
      copy_directory(file, parent, name);
    } else if (S_ISREG(file.status.st_mode)) {
      copy_content(open(file, O_NONBLOCK).get(), file, parent, name);
    } else if (S_ISLNK(file.status.st_mode)) {
      const std::string target = base::read_link(file.directory, file.name, file.path);
      const RemoteFile link = create_anew(parent, name, ninep::kModeSymlink | 0777);
      link.write(0, base::bytes_of(target));
      link.change_stat(attributes_of(file.status, ninep::kModeSymlink));
    } else {
      base::fail(base::ErrorKind::unsupported, "not copied: it is a device, a fifo or a socket");
    }
  }

  void copy_content(int descriptor, const LocalFile& file, const RemoteFile& parent,
                    const std::string& name) {
    const base::MutableByteView buffer = transfer_.buffer();
    // Before the old file goes, in case this one cannot be read at all.
    size_t count = base::read_fully(descriptor, buffer, file.path);
    const RemoteFile copy = create_anew(parent, name, 0600);
    ninep::StatChange attributes = attributes_of(file.status, 0);
    uint64_t offset = 0;
    for (;; count = base::read_fully(descriptor, buffer, file.path)) {
      const base::ByteView data = base::without_trailing_zeros(buffer.first(count));
      copy.write(offset, data);
      offset += count;
      transfer_.progress().advance(count);
      if (count < buffer.size()) {
        break;
      }
      offset = data.empty() ? skip_hole(descriptor, offset) : offset;
    }
    attributes.length = offset;
    copy.change_stat(attributes);
  }

  static base::Descriptor open(const LocalFile& file, int flags) {
    const int following = file.directory == AT_FDCWD ? 0 : O_NOFOLLOW;
    base::Descriptor opened(
        ::openat(file.directory, file.name.c_str(), O_RDONLY | O_CLOEXEC | following | flags));
    if (!opened.valid()) {
      base::fail_system("cannot open", file.path);
    }
    return opened;
  }

 private:
  uint64_t skip_hole(int descriptor, uint64_t offset) {
    const off_t here = ::lseek(descriptor, 0, SEEK_CUR);
    off_t next = here < 0 ? here : ::lseek(descriptor, here, SEEK_DATA);
    if (next < 0 && errno == ENXIO) {
      next = ::lseek(descriptor, 0, SEEK_END);
    }
    const uint64_t skipped = next > here ? next - here : 0;
    transfer_.progress().advance(skipped);
    return offset + skipped;
  }

  void copy_directory(const LocalFile& source, const RemoteFile& parent, const std::string& name) {
    const base::Descriptor opened = open(source, O_DIRECTORY);
    const std::vector<std::string> names = base::list_directory(opened, source.path);
    const RemoteFile copy = ensure_directory(parent, name, 0700);
    if (const uint32_t mode = copy.stat().mode; (mode & 0300) != 0300) {
      copy.change_stat({.mode = mode | 0300});
    }
    for (const std::string& child : names) {
      LocalFile file{opened.get(), child, source.path + "/" + child, {}};
      transfer_.attempt(file.path, [&] {
        if (::fstatat(opened.get(), child.c_str(), &file.status, AT_SYMLINK_NOFOLLOW) != 0) {
          base::fail_system("cannot examine", file.path);
        }
        this->copy(file, copy, child);
      });
    }
    // Merging into /active itself must not change who may use it.
    if (parent.stat().name != "/") {
      copy.change_stat(attributes_of(source.status, ninep::kModeDirectory));
    }
  }

  Transfer& transfer_;
};

uint64_t total_size(const LocalFile& top) {
  namespace fs = std::filesystem;
  uint64_t total = S_ISREG(top.status.st_mode) ? top.status.st_size : 0;
  std::error_code error;
  fs::recursive_directory_iterator files(top.path, fs::directory_options::skip_permission_denied,
                                         error);
  for (; !error && files != fs::recursive_directory_iterator(); files.increment(error)) {
    struct stat status{};
    if (::lstat(files->path().c_str(), &status) == 0 && S_ISREG(status.st_mode)) {
      total += status.st_size;
    }
  }
  return total;
}

// The elements of the copy's path.
std::vector<std::string> destination(const LocalFile& source, const RemoteFile& root,
                                     const std::string& path) {
  std::vector<std::string> names = base::split_path(path);
  const std::optional<RemoteFile> existing = find(root, path);
  const bool is_directory = existing && existing->qid().is_directory();
  if (names.empty() || path.ends_with('/') || (is_directory && !S_ISDIR(source.status.st_mode))) {
    if (source.name == "-") {
      base::fail(base::ErrorKind::is_directory, "is a directory; give the file a name");
    }
    if (const std::string name = last_element(source.path); !name.empty()) {
      names.push_back(name);
    }
  }
  if (names.empty() || (names[0] != "active" && !find(root, names[0]))) {
    base::fail(base::ErrorKind::read_only, "files go under /active, as in /active/NAME");
  }
  return names;
}

}  // namespace

void copy_in(Transfer& transfer, const std::string& local, const RemoteFile& root,
             const std::string& path) {
  LocalFile source{AT_FDCWD, local, local, {}};
  if (local == "-") {
    source.status.st_mode = 0644;
    source.status.st_mtime = std::time(nullptr);
  } else if (::stat(local.c_str(), &source.status) != 0) {
    base::fail_system("cannot read", local);
  } else if (transfer.progress().is_shown()) {
    transfer.progress().set_total(total_size(source));
  }
  transfer.attempt(path, [&] {
    const std::vector<std::string> names = destination(source, root, path);
    RemoteFile parent = root.walk("");
    for (const std::string& name : std::span(names).first(names.size() - 1)) {
      parent = ensure_directory(parent, name, 0775);
    }
    InwardCopier copier(transfer);
    if (local == "-") {
      copier.copy_content(STDIN_FILENO, source, parent, names.back());
    } else if (S_ISFIFO(source.status.st_mode)) {
      copier.copy_content(InwardCopier::open(source, 0).get(), source, parent, names.back());
    } else {
      copier.copy(source, parent, names.back());
    }
  });
  root.sync();
}

}  // namespace fossil
