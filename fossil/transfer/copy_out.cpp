#include "fossil/transfer/copy_out.h"

#include <sys/stat.h>

#include <filesystem>

#include "base/target_directory.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

uint64_t total_size(const RemotePosixFile& file) {
  uint64_t total = 0;
  try {
    if (!file.qid().is_directory()) {
      return file.attributes().size;
    }
    for (const RemotePosixFile::Entry& child : file.list()) {
      total += total_size(file.walk(child.name));
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the copy itself will report it.
  }
  return total;
}

class OutwardCopier {
 public:
  explicit OutwardCopier(Transfer& transfer) : transfer_(transfer) {}

  void copy(RemotePosixFile file, const std::string& path, const base::TargetDirectory& parent,
            const std::string& name) {
    const ninep::Attributes found = file.attributes();
    const base::FileAttributes attributes = host_attributes(file, found, path);
    if (S_ISDIR(found.mode)) {
      if (top_) {
        require_not_itself(*top_, found);
      }
      const base::TargetDirectory copy = parent.enter(name);
      copy_children(file, path, copy);
      copy.finish(attributes);
    } else if (S_ISLNK(found.mode)) {
      parent.put_symlink(name, file.read_link(), attributes);
    } else if (!S_ISREG(found.mode)) {
      parent.put_special(name, found.mode & S_IFMT, found.device, attributes);
    } else {
      parent.put_file(name, attributes, [&](const base::ByteSink& sink) {
        transfer_.read_all(file, [&](base::ByteView bytes) {
          sink(bytes);
          transfer_.progress().advance(bytes.size());
        });
      });
    }
  }

  void copy_children(const RemotePosixFile& directory, const std::string& path,
                     const base::TargetDirectory& target) {
    if (!top_) {
      top_ = target.status();
    }
    std::vector<RemotePosixFile::Entry> children;
    transfer_.attempt(path, [&] { directory.list_into(children); });
    for (const RemotePosixFile::Entry& child : children) {
      const std::string child_path = (path.ends_with('/') ? path : path + "/") + child.name;
      transfer_.attempt(child_path,
                        [&] { copy(directory.walk(child.name), child_path, target, child.name); });
    }
  }

 private:
  base::FileAttributes host_attributes(const RemotePosixFile& file, const ninep::Attributes& found,
                                       const std::string& path) {
    base::FileAttributes attributes{found.mode & ~S_IFMT};
    attributes.mtime = {found.mtime.seconds, found.mtime.nanoseconds};
    attributes.atime = {found.atime.seconds, found.atime.nanoseconds};
    attributes.owners = {found.uid, found.gid};
    for (const std::string& name : file.extended_attribute_names()) {
      attributes.extended[name] = file.extended_attribute(name);
    }
    attributes.on_loss = [this, path](const base::Error& error) {
      transfer_.attempt(path, [&error] { throw base::Error(error); });
    };
    return attributes;
  }

  Transfer& transfer_;
  std::optional<struct stat> top_;  // Of the copy.
};

// It would be replaced rather than written to, and may be /dev/stdout.
void require_no_stream(const std::string& local) {
  const std::filesystem::file_status status = std::filesystem::symlink_status(local);
  if (local == "-" || (exists(status) && !is_regular_file(status))) {
    base::fail(base::ErrorKind::exists,
               "{} is no regular file, and was left alone; fossilfs cat prints a file", local);
  }
}

}  // namespace

void copy_out(Transfer& transfer, const RemotePosixFile& root, const std::string& path,
              const std::string& local) {
  transfer.attempt(path, [&] {
    RemotePosixFile file = root.walk(path);
    if (transfer.progress().is_shown()) {
      transfer.progress().set_total(total_size(file));
    }
    OutwardCopier copier(transfer);
    const bool exists = std::filesystem::is_directory(local);
    const bool inside = local.ends_with('/') || last_element(local).empty() ||
                        (exists && !file.qid().is_directory());
    if (inside && !last_element(path).empty()) {
      copier.copy(std::move(file), path, base::TargetDirectory::make(local), last_element(path));
    } else if (inside || exists) {
      copier.copy_children(file, path, base::TargetDirectory::make(local));
    } else {
      if (S_ISREG(file.attributes().mode)) {
        require_no_stream(local);
      }
      const std::filesystem::path parent = std::filesystem::path(local).parent_path();
      copier.copy(std::move(file), path, base::TargetDirectory::make(parent.empty() ? "." : parent),
                  last_element(local));
    }
  });
}

}  // namespace fossil
