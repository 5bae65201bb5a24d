#include "fossil/transfer/copy_out.h"

#include <climits>
#include <filesystem>

#include "base/target_directory.h"

namespace fossil {
namespace {

using ninep::RemoteFile;

base::FileAttributes attributes_of(const ninep::Stat& stat) {
  return {stat.mode & ninep::kModePermissions, stat.mtime};
}

uint64_t total_size(const RemoteFile& file, const ninep::Stat& stat) {
  uint64_t total = stat.length;
  try {
    for (const ninep::Stat& child :
         stat.qid.is_directory() ? file.list() : std::vector<ninep::Stat>()) {
      total += child.qid.is_directory() ? total_size(file.walk(child.name), child) : child.length;
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the copy itself will report it.
  }
  return total;
}

class OutwardCopier {
 public:
  explicit OutwardCopier(Transfer& transfer) : transfer_(transfer) {}

  void copy(RemoteFile file, const ninep::Stat& stat, const std::string& path,
            const base::TargetDirectory& parent, const std::string& name) {
    if (stat.qid.is_directory()) {
      const base::TargetDirectory copy = parent.enter(name);
      copy_children(file, path, copy);
      copy.finish(attributes_of(stat));
    } else if ((stat.mode & ninep::kModeSymlink) != 0) {
      base::Bytes target(PATH_MAX);
      file.open({.read = true});
      target.resize(file.read(0, target));
      parent.put_symlink(name, std::string(base::text_of(target)), attributes_of(stat));
    } else {
      parent.put_file(name, attributes_of(stat), [&](const base::ByteSink& sink) {
        transfer_.read_all(file, [&](base::ByteView bytes) {
          sink(bytes);
          transfer_.progress().advance(bytes.size());
        });
      });
    }
  }

  void copy_children(const RemoteFile& directory, const std::string& path,
                     const base::TargetDirectory& target) {
    for (const ninep::Stat& child : directory.list()) {
      const std::string child_path = (path.ends_with('/') ? path : path + "/") + child.name;
      transfer_.attempt(child_path, [&] {
        base::require_plain_name(child.name);
        copy(directory.walk(child.name), child, child_path, target, child.name);
      });
    }
  }

 private:
  Transfer& transfer_;
};

}  // namespace

void copy_out(Transfer& transfer, const RemoteFile& root, const std::string& path,
              const std::string& local) {
  transfer.attempt(path, [&] {
    RemoteFile file = root.walk(path);
    const ninep::Stat stat = file.stat();
    if (transfer.progress().is_shown()) {
      transfer.progress().set_total(total_size(file, stat));
    }
    OutwardCopier copier(transfer);
    const bool exists = std::filesystem::is_directory(local);
    const bool inside =
        local.ends_with('/') || last_element(local).empty() || (exists && !stat.qid.is_directory());
    if (inside && !last_element(path).empty()) {
      copier.copy(std::move(file), stat, path, base::TargetDirectory::make(local),
                  last_element(path));
    } else if (inside || exists) {
      copier.copy_children(file, path, base::TargetDirectory::make(local));
    } else {
      const std::filesystem::path parent = std::filesystem::path(local).parent_path();
      copier.copy(std::move(file), stat, path,
                  base::TargetDirectory::make(parent.empty() ? "." : parent), last_element(local));
    }
  });
}

}  // namespace fossil
