#include "base/text.h"
#include "venti/store/check/check.h"
#include "venti/store/check/drafts.h"
#include "venti/store/engine/files.h"

namespace venti {
namespace {

bool needs_repair(const StoreReport& report, const engine::LostList& listed) {
  const bool has_healed_blocks = report.lost_earlier.blocks.size() != listed.blocks.size();
  return !report.is_sound() || report.torn_tail_bytes > 0 || report.unindexed_blocks > 0 ||
         has_healed_blocks;
}

void require_space(const engine::Folder& folder, const StoreReport& report,
                   const check::ScanTally& tally) {
  constexpr uint64_t kHostOverhead = base::kMiB;
  const uint64_t needed = (report.data_is_damaged() ? tally.data_bytes : 0) + tally.index_bytes +
                          tally.set_aside_bytes +
                          (tally.set_aside_pieces + 1) * check::kSetAsideOverhead +
                          engine::encode_lost_list(report.all_losses()).size() + kHostOverhead;
  const uint64_t available = folder.free_bytes();
  if (available < needed) {
    base::fail(base::ErrorKind::no_space,
               "repairing {} needs {} beside it and there is {}; nothing was changed: make room",
               folder.path_of(engine::kDataFile), base::format_size(needed),
               base::format_size(available));
  }
}

std::string unused_name(const engine::Folder& folder, std::string_view stem) {
  for (unsigned number = 1;; ++number) {
    std::string name = fmt::format("{}.{}", stem, number);
    if (!folder.exists(name)) {
      return name;
    }
  }
}

// Puts in place all that must be safe before the old data file goes. None of it harms that file.
void install_side_files(engine::Folder& folder, const check::Drafts& drafts, RepairResult& result) {
  if (drafts.has_set_aside()) {
    const std::string name = unused_name(folder, "damaged");
    folder.rename(engine::kSetAsideDraft, name);
    result.set_aside_path = folder.path_of(name);
  }
  folder.rename(engine::kLostDraft, engine::kLostFile);
  // What cannot be read now may be readable another day, and cannot be set aside.
  if (result.report.unreadable_bytes > 0) {
    const std::string name = unused_name(folder, "unreadable");
    folder.link(engine::kDataFile, name);
    result.old_data_path = folder.path_of(name);
  }
}

// Verifies everything again as it copies, since a failing disk may give other bytes each time.
RepairResult rebuild(engine::Folder& folder, const StoreView& store, bool copies_data,
                     const CheckProgress& progress) {
  check::Drafts drafts(folder, copies_data);
  RepairResult result{check::scan_store(store, drafts, progress), true};
  if (!copies_data && result.report.data_is_damaged()) {
    base::fail(base::ErrorKind::device_failed,
               "{} read differently the second time; check the disk, then repair again",
               store.data.name());
  }
  drafts.finish(result.report.all_losses());
  install_side_files(folder, drafts, result);
  if (copies_data) {
    folder.rename(engine::kDataDraft, engine::kDataFile);
  } else {
    // The new index must not name a record that a killed server left in the host's cache.
    store.data.resize(drafts.data_size());
    store.data.barrier();
    folder.remove(engine::kDataDraft);
  }
  engine::resolve_drafts(folder);
  return result;
}

// Gives back the drafts' space. If that fails too, the next start or repair does it.
bool try_resolve_drafts(engine::Folder& folder) {
  try {
    engine::resolve_drafts(folder);
  } catch (const base::Error&) {
    return false;
  }
  return true;
}

}  // namespace

RepairResult repair_store(engine::Folder& folder, const CheckProgress& progress) {
  const std::unique_ptr<base::Device> data = folder.open(engine::kDataFile, base::Access::write);
  const engine::LostList lost = engine::read_lost_list(folder);
  engine::resolve_drafts(folder);
  const std::unique_ptr<base::Device> index = engine::open_index_to_read(folder);
  const StoreView store{*index, index->size(), *data, data->size(), lost};

  check::ScanTally tally;
  StoreReport report = check::scan_store(store, tally, progress);
  if (!needs_repair(report, lost)) {
    engine::TableChain::remove_unless_true(folder, *index);
    return {std::move(report)};
  }
  require_space(folder, report, tally);
  engine::TableChain::remove_all(folder);
  const auto second_pass = [&progress](uint64_t done, uint64_t total) {
    if (progress) {
      progress(total + done, 2 * total);
    }
  };
  try {
    return rebuild(folder, store, report.data_is_damaged(), second_pass);
  } catch (const base::Error&) {
    try_resolve_drafts(folder);
    throw;
  }
}

}  // namespace venti
