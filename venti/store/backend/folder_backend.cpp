#include "venti/store/backend/folder_backend.h"

#include "base/text.h"
#include "venti/store/check/drafts.h"
#include "venti/store/engine/files.h"

namespace venti {
namespace {

struct FolderSetting {
  std::shared_ptr<engine::Folder> folder;
  const base::Clock& clock;
  base::Log& log;
  EngineOptions options;
};

class FolderRewrite final : public Rewrite {
 public:
  explicit FolderRewrite(const FolderSetting& setting) : setting_(setting) {}

  // Once a commit has begun, the drafts are left to whoever opens the store next.
  ~FolderRewrite() override {
    try {
      if (!is_committing_) {
        engine::resolve_drafts(*setting_.folder);
      }
    } catch (const base::Error& error) {
      setting_.log.warning(fmt::format("{}; the next start tidies up", error.what()));
    }
  }

  void take(Compactor& compactor, const engine::Extent& end) override {
    constexpr uint64_t kRangeBytes = 4 * base::kMiB;
    while (compactor.position() < end.data_size) {
      const uint64_t limit = std::min(compactor.position() + kRangeBytes, end.data_size);
      engine::Packed kept = compactor.filter(compactor.next(limit, end));
      for (engine::IndexEntry& entry : kept.entries) {
        entry.offset += data_size_;
      }
      index_.append(engine::encode_entries(kept.entries));
      data_.append(kept.bytes);
      data_size_ += kept.bytes.size();
    }
  }

  void flush() override {
    index_.finish();
    data_.finish();
  }

  void commit() override {
    is_committing_ = true;
    setting_.folder->rename(engine::kDataDraft, engine::kDataFile);
    engine::resolve_drafts(*setting_.folder);
  }

  // On the files as they are open, so that no other process can take them in between.
  std::unique_ptr<StoreEngine> open_result() override {
    engine::TableChain::remove_all(*setting_.folder);
    return std::make_unique<StoreEngine>(
        data_.release(), index_.release(), setting_.clock, setting_.log, setting_.options,
        EngineParts{engine::read_lost_list(*setting_.folder), {setting_.folder.get(), true}});
  }

 private:
  const FolderSetting& setting_;
  check::Draft data_{*setting_.folder, engine::kDataDraft};  // It is made first.
  check::Draft index_{*setting_.folder, engine::kIndexDraft, base::Access::create_derived};
  uint64_t data_size_ = 0;
  bool is_committing_ = false;
};

class FolderBackend final : public Backend {
 public:
  explicit FolderBackend(FolderSetting setting) : setting_(std::move(setting)) {}

  std::unique_ptr<StoreEngine> open() override {
    return open_local_store(*setting_.folder, setting_.clock, setting_.log, setting_.options);
  }

  std::unique_ptr<Rewrite> begin_rewrite(uint64_t size) override {
    // For the host's own needs, and for blocks that compress less well without their neighbours.
    const uint64_t needed = size + size / 100 + base::kMiB;
    const uint64_t available = setting_.folder->free_bytes();
    if (available < needed) {
      base::fail(base::ErrorKind::no_space, "a new {} needs {} beside the old, and there is {}",
                 setting_.folder->path_of(engine::kDataFile), base::format_size(needed),
                 base::format_size(available));
    }
    engine::resolve_drafts(*setting_.folder);
    return std::make_unique<FolderRewrite>(setting_);
  }

  std::unique_ptr<base::Device> open_scratch() override { return setting_.folder->open_scratch(); }

 private:
  const FolderSetting setting_;
};

}  // namespace

std::unique_ptr<Backend> folder_backend(std::shared_ptr<engine::Folder> folder,
                                        const base::Clock& clock, base::Log& log,
                                        EngineOptions options) {
  return std::make_unique<FolderBackend>(FolderSetting{std::move(folder), clock, log, options});
}

}  // namespace venti
