#include "fossil/export/exports.h"

#include "base/checksum.h"
#include "base/text.h"

namespace fossil {

uint64_t Export::qid_salt() const {
  return name == kMainName ? 0 : uint64_t{base::crc32(base::bytes_of(name))} << 30;
}

void Exports::add(std::shared_ptr<const Export> added) {
  const auto tell = [changes = changes_, salt = added->qid_salt()](const TreeChange& change) {
    if (change.identity) {
      changes->note(*change.identity ^ salt, change.kind, change.is_in_past);
    } else {
      changes->note_everything();
    }
  };
  FileSystem& file_system = added->file_system;
  file_system.volume().run_unsynced(
      [&](Transaction& /*transaction*/) { file_system.tree().on_change(tell); });
  const base::Lock lock(mutex_);
  std::shared_ptr<const Export>& slot = by_name_[added->name];
  slot = std::move(added);
}

void Exports::remove(const std::string& name) {
  const base::Lock lock(mutex_);
  by_name_.erase(name);
}

std::shared_ptr<const Export> Exports::find(std::string_view name) const {
  const base::Lock lock(mutex_);
  const auto found = by_name_.find(name);
  return found != by_name_.end() ? found->second : nullptr;
}

Exports::Target Exports::resolve(std::string_view attach_name) const {
  const std::string tree = attach_name.empty() ? default_tree() : std::string(attach_name);
  Target target{nullptr, base::split_path(tree)};
  std::string name(kMainName);
  if (!tree.starts_with('/') && !target.path.empty()) {
    name = target.path.front();
    target.path.erase(target.path.begin());
  }
  target.source = find(name);
  if (!target.source) {
    base::fail(base::ErrorKind::not_found,
               "file system '{}' does not exist, or is not open; attach to main or main/PATH",
               name);
  }
  return target;
}

std::string Exports::default_tree() const {
  const base::Lock lock(mutex_);
  return default_tree_;
}

void Exports::set_default_tree(const std::string& attach_name) {
  resolve(attach_name);
  const base::Lock lock(mutex_);
  default_tree_ = attach_name.empty() ? default_tree_ : attach_name;
}

}  // namespace fossil
