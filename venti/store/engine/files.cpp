#include "venti/store/engine/files.h"

namespace venti::engine {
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

}  // namespace

void resolve_drafts(Folder& folder) {
  if (folder.exists(kDataDraft)) {
    for (const char* draft : {kIndexDraft, kLostDraft, kSetAsideDraft, kDataDraft}) {
      folder.remove(draft);
    }
  } else if (folder.exists(kIndexDraft)) {
    folder.rename(kIndexDraft, kIndexFile);
  }
}

std::unique_ptr<base::Device> open_index_to_read(Folder& folder) {
  const bool is_committed = folder.exists(kIndexDraft) && !folder.exists(kDataDraft);
  const std::string name = is_committed ? kIndexDraft : kIndexFile;
  if (!folder.exists(name)) {
    return std::make_unique<MissingFile>(folder.path_of(name));
  }
  return folder.open(name, base::Access::read);
}

}  // namespace venti::engine
