#include "venti/own/folder_backing.h"

#include "base/text.h"
#include "venti/check/drafts.h"
#include "venti/local/files.h"

namespace venti {
namespace {

struct FolderSetting {
  std::shared_ptr<local::Folder> folder;
  const base::Clock& clock;
  base::Log& log;
  LocalStoreOptions options;
};

class FolderRewrite final : public Rewrite {
 public:
  explicit FolderRewrite(const FolderSetting& setting) : setting_(setting) {}

  // Once a commit has begun, the drafts are left to whoever opens the store next.
  ~FolderRewrite() override {
    try {
      if (!is_committing_) {
        local::settle_drafts(*setting_.folder);
      }
    } catch (const base::Error& error) {
      setting_.log.warning(fmt::format("{}; the next start tidies up", error.what()));
    }
  }

  void take(Sieve& sieve, const local::Extent& end) override {
    constexpr uint64_t kStretchBytes = 4 * base::kMiB;
    while (sieve.position() < end.data_size) {
      const uint64_t limit = std::min(sieve.position() + kStretchBytes, end.data_size);
      local::Packed kept = sieve.filter(sieve.next(limit, end));
      for (local::IndexEntry& entry : kept.entries) {
        entry.offset += data_size_;
      }
      index_.append(local::encode_entries(kept.entries));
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
    setting_.folder->rename(local::kDataDraft, local::kDataFile);
    local::settle_drafts(*setting_.folder);
  }

  // On the files as they are open, so that no other process can take them in between.
  std::unique_ptr<LocalStore> open_result() override {
    return std::make_unique<LocalStore>(data_.release(), index_.release(), setting_.clock,
                                        setting_.log, setting_.options,
                                        local::read_lost_list(*setting_.folder));
  }

 private:
  const FolderSetting& setting_;
  check::Draft data_{*setting_.folder, local::kDataDraft};  // It is made first.
  check::Draft index_{*setting_.folder, local::kIndexDraft, base::Access::create_derived};
  uint64_t data_size_ = 0;
  bool is_committing_ = false;
};

class FolderBacking final : public Backing {
 public:
  explicit FolderBacking(FolderSetting setting) : setting_(std::move(setting)) {}

  std::unique_ptr<LocalStore> open() override {
    return open_local_store(*setting_.folder, setting_.clock, setting_.log, setting_.options);
  }

  std::unique_ptr<Rewrite> begin_rewrite(uint64_t size) override {
    // For the host's own needs, and for blocks that compress less well without their neighbours.
    const uint64_t needed = size + size / 100 + base::kMiB;
    const uint64_t available = setting_.folder->free_bytes();
    if (available < needed) {
      base::fail(base::ErrorKind::no_space, "a new {} needs {} beside the old, and there is {}",
                 setting_.folder->path_of(local::kDataFile), base::format_size(needed),
                 base::format_size(available));
    }
    local::settle_drafts(*setting_.folder);
    return std::make_unique<FolderRewrite>(setting_);
  }

  std::unique_ptr<base::Device> open_scratch() override { return setting_.folder->open_scratch(); }

 private:
  const FolderSetting setting_;
};

}  // namespace

std::unique_ptr<Backing> folder_backing(std::shared_ptr<local::Folder> folder,
                                        const base::Clock& clock, base::Log& log,
                                        LocalStoreOptions options) {
  return std::make_unique<FolderBacking>(FolderSetting{std::move(folder), clock, log, options});
}

}  // namespace venti
