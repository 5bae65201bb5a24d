#include "fossil/transfer/copy_in.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>

#include "base/extended_attributes.h"
#include "base/host_file.h"
#include "base/interruption.h"
#include "base/text.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

// One of the host's files, named from a directory so that paths of any length work.
struct LocalFile {
  int directory;
  std::string name;
  std::string path;
  struct stat status;

  // A link that the user names is followed; one within a tree is copied.
  bool is_operand() const { return directory == AT_FDCWD; }

  base::Descriptor open(int flags) const {
    flags |= O_RDONLY | O_CLOEXEC | (is_operand() ? 0 : O_NOFOLLOW);
    base::Descriptor opened(::openat(directory, name.c_str(), flags));
    if (!opened.valid()) {
      base::fail_system("cannot open", path);
    }
    return opened;
  }
};

std::optional<RemotePosixFile> find(const RemotePosixFile& directory, const std::string& path) {
  try {
    return directory.walk(path);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return std::nullopt;
  }
}

RemotePosixFile ensure_directory(const RemotePosixFile& parent, const std::string& name,
                                 uint32_t permissions) {
  std::optional<RemotePosixFile> existing = find(parent, name);
  if (!existing) {
    parent.make({name, S_IFDIR | permissions, ::getegid()});
    return parent.walk(name);
  }
  if (!existing->qid().is_directory()) {
    base::fail(base::ErrorKind::not_directory, "{} is there already, and is not a directory", name);
  }
  return std::move(*existing);
}

// A file that is there already stays until its successor is whole.
void place(const RemotePosixFile& directory, ninep::NewFile file,
           const std::function<void(const RemotePosixFile&)>& fill) {
  const std::string name = file.name;
  const auto make = [&] {
    if (S_ISREG(file.mode)) {
      return directory.create(file, {.write = true});
    }
    directory.make(file);
    return directory.walk(file.name);
  };
  std::optional<RemotePosixFile> made;
  try {
    made = make();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::exists) {
      throw;
    }
    file.name = base::partial_file_name();
    made = make();
  }
  try {
    fill(*made);
    if (file.name != name) {
      directory.rename(file.name, directory, name);
    }
  } catch (const base::Error&) {
    directory.unlink(file.name);
    throw;
  }
}

ninep::AttributeChange attributes_from(const struct stat& status) {
  const auto time = [](const timespec& from) {
    return ninep::TimeChange{base::Timestamp{from.tv_sec, static_cast<uint32_t>(from.tv_nsec)}};
  };
  return {.permissions = status.st_mode & ~S_IFMT,
          .uid = status.st_uid,
          .gid = status.st_gid,
          .atime = time(status.st_atim),
          .mtime = time(status.st_mtim)};
}

class InwardCopier {
 public:
  explicit InwardCopier(Transfer& transfer) : transfer_(transfer) {}

  void copy(const LocalFile& file, const RemotePosixFile& parent, const std::string& name) {
    const mode_t type = file.status.st_mode & S_IFMT;
    if (type == S_IFDIR) {
      copy_directory(file, parent, name);
    } else if (type == S_IFREG) {
      copy_content(file.open(O_NONBLOCK).get(), file, parent, name);
    } else {
      const std::string target =
          type == S_IFLNK ? base::read_link(file.directory, file.name, file.path) : "";
      place(parent, {name, type | 0600, file.status.st_gid, target, file.status.st_rdev},
            [&](const RemotePosixFile& copy) { finish(file, copy, std::nullopt); });
    }
  }

  void copy_content(int descriptor, const LocalFile& file, const RemotePosixFile& parent,
                    const std::string& name) {
    const base::MutableByteView buffer = transfer_.buffer();
    place(parent, {name, S_IFREG | 0600, file.status.st_gid}, [&](const RemotePosixFile& copy) {
      uint64_t offset = 0;
      for (size_t count = buffer.size(); count == buffer.size();) {
        count = base::read_fully(descriptor, buffer, file.path);
        base::throw_if_interrupted();
        const base::ByteView data = base::without_trailing_zeros(buffer.first(count));
        copy.write(offset, data);
        const uint64_t passed = count + (data.empty() && count > 0 ? skip_hole(descriptor) : 0);
        transfer_.progress().advance(passed);
        offset += passed;
      }
      finish(file, copy, offset);
    });
  }

 private:
  static uint64_t skip_hole(int descriptor) {
    const off_t here = ::lseek(descriptor, 0, SEEK_CUR);
    off_t next = here < 0 ? here : ::lseek(descriptor, here, SEEK_DATA);
    if (next < 0 && errno == ENXIO) {
      next = ::lseek(descriptor, 0, SEEK_END);
    }
    return next > here ? next - here : 0;
  }

  // An attribute that cannot be kept is reported, and does not cost the file.
  void finish(const LocalFile& file, const RemotePosixFile& copy, std::optional<uint64_t> size) {
    if (!S_ISFIFO(file.status.st_mode) || !file.is_operand()) {
      transfer_.attempt(file.path + " (extended attributes)", [&] {
        for (const auto& [name, value] :
             base::read_extended_attributes(file.directory, file.name, file.is_operand())) {
          transfer_.attempt(fmt::format("{} (attribute {})", file.path, name),
                            [&] { copy.set_extended_attribute(name, value); });
        }
      });
    }
    ninep::AttributeChange attributes = attributes_from(file.status);
    attributes.size = size;
    copy.change_attributes(attributes);
  }

  void copy_directory(const LocalFile& source, const RemotePosixFile& parent,
                      const std::string& name) {
    if (top_) {
      require_not_itself(source.status, *top_);
    }
    const base::Descriptor opened = source.open(O_DIRECTORY);
    const std::vector<std::string> names = base::list_directory(opened, source.path);
    const RemotePosixFile copy = ensure_directory(parent, name, 0700);
    if (!top_) {
      top_ = copy.attributes();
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
    if (!source.is_operand() || parent.walk("..").qid().path != parent.qid().path) {
      finish(source, copy, std::nullopt);
    }
  }

  Transfer& transfer_;
  std::optional<ninep::Attributes> top_;  // Of the copy.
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
std::vector<std::string> destination(const LocalFile& source, const RemotePosixFile& root,
                                     const std::string& path) {
  std::vector<std::string> names = base::split_path(path);
  const std::optional<RemotePosixFile> existing = find(root, path);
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

void copy_in(Transfer& transfer, const std::string& local, const RemotePosixFile& root,
             const std::string& path) {
  LocalFile source{AT_FDCWD, local, local, {}};
  if (local == "-") {
    source.status.st_mode = S_IFIFO | 0644;
    source.status.st_uid = ::geteuid();
    source.status.st_gid = ::getegid();
    std::timespec_get(&source.status.st_mtim, TIME_UTC);
    source.status.st_atim = source.status.st_mtim;
  } else if (::stat(local.c_str(), &source.status) != 0) {
    base::fail_system("cannot read", local);
  } else if (transfer.progress().is_shown()) {
    transfer.progress().set_total(total_size(source));
  }
  transfer.attempt(path, [&] {
    const std::vector<std::string> names = destination(source, root, path);
    RemotePosixFile parent = root.walk("");
    for (const std::string& name : std::span(names).first(names.size() - 1)) {
      parent = ensure_directory(parent, name, 0775);
    }
    InwardCopier copier(transfer);
    if (local == "-") {
      copier.copy_content(STDIN_FILENO, source, parent, names.back());
    } else if (S_ISFIFO(source.status.st_mode)) {
      copier.copy_content(source.open(0).get(), source, parent, names.back());
    } else {
      copier.copy(source, parent, names.back());
    }
  });
  RemotePosixFile opened = root.walk("");
  opened.open({.read = true});
  opened.sync();
}

}  // namespace fossil
