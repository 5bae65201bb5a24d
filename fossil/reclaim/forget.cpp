#include "fossil/reclaim/forget.h"

#include <fmt/ranges.h>

#include "base/text.h"
#include "fossil/filesystem/restore.h"
#include "fossil/space/kept_epochs.h"
#include "fossil/space/state.h"
#include "venti/archive/reader.h"
#include "venti/pin.h"
#include "venti/tombstone.h"

namespace fossil {
namespace {

// Names are used again once they are free, and qids never.
using QidsByPath = std::map<std::string, uint64_t>;

bool is_within(const std::string& path, const std::string& top) {
  return (path + "/").starts_with(top + "/");
}

std::vector<Snapshot> all_under(FileSystem& file_system, std::string_view tree,
                                const std::vector<std::string>& tops) {
  std::vector<Snapshot> found = file_system.snapshots().list(tree);
  std::erase_if(found, [&tops](const Snapshot& snapshot) {
    return std::ranges::none_of(
        tops, [&](const std::string& top) { return is_within(snapshot.path, top); });
  });
  return found;
}

// `path` is that of `directory`.
bool lists_any(venti::Store& venti, const venti::ArchivedFile& directory, const std::string& path,
               const QidsByPath& archives) {
  const auto is_or_lists_one = [&](const venti::ArchivedFile& file) {
    const std::string own = path + "/" + file.info.name;
    if (const auto found = archives.find(own); found != archives.end()) {
      return found->second == file.info.qid;
    }
    const auto below = archives.lower_bound(own + "/");
    return below != archives.end() && below->first.starts_with(own + "/") &&
           file.info.is_directory() && lists_any(venti, file, own, archives);
  };
  return std::ranges::any_of(venti::list_directory(venti, directory.content, directory.metadata),
                             is_or_lists_one);
}

// Finds the roots that list some of the archives that are to go. They are the newest of the chain.
class RootSearch {
 public:
  // If all of /archive goes, so do roots whose archives a repair has renamed or given up.
  RootSearch(venti::Store& venti, ForgetPlan& plan, bool takes_all)
      : venti_(venti), plan_(plan), takes_all_(takes_all) {
    for (const Snapshot& archive : plan.archives) {
      archives_[archive.path] = archive.qid;
    }
  }

  const Snapshot& oldest() const {
    return *std::ranges::min_element(plan_.archives, {}, &Snapshot::qid);
  }

  // Returns the first root that stays, or the zero score if the chain ends or breaks before it.
  venti::Score follow_chain(venti::Score root) {
    while (root != venti::kZeroScore && (takes_all_ || root != oldest().previous_root)) {
      const std::optional<venti::Root> block = venti::try_read_root(venti_, root);
      if (block ? !must_go(root) : !venti::has_block(venti_, {venti::BlockType::root, root})) {
        break;
      }
      if (std::ranges::count(plan_.lost_roots, root) == 0) {
        plan_.lost_roots.push_back(root);
      }
      root = block && block->has_previous() ? block->previous : venti::kZeroScore;
    }
    return root;
  }

 private:
  // One that cannot be read is of no use to keep.
  bool must_go(const venti::Score& root) const {
    try {
      const venti::Archive archive = venti::open_archive(venti_, root);
      return is_whole_file_system(archive) &&
             (takes_all_ || lists_any(venti_, archive.top, "", archives_));
    } catch (const base::Error& error) {
      if (error.kind() != base::ErrorKind::not_found && error.kind() != base::ErrorKind::damaged) {
        throw;
      }
      return true;
    }
  }

  venti::Store& venti_;
  ForgetPlan& plan_;
  const bool takes_all_;
  QidsByPath archives_;
};

void find_lost_roots(FileSystem& file_system, ForgetPlan& plan, bool takes_all) {
  venti::Score last;
  venti::Score next_previous;
  with_space(file_system.volume(), [&](Space& space) {
    last = space.super().last;
    next_previous = read_bypass(space.transaction()).value_or(Bypass{last}).previous;
  });
  if (last != next_previous) {
    plan.lost_roots.push_back(last);
  }
  RootSearch search(*file_system.venti(), plan, takes_all);
  plan.surviving_root = search.follow_chain(next_previous);
  // Later archives know the roots before them, also behind a break in the chain.
  for (const Snapshot& archive : file_system.snapshots().list(kArchiveName)) {
    const bool is_known = std::ranges::count(plan.lost_roots, archive.previous_root) > 0;
    if (archive.qid > search.oldest().qid && archive.previous_root && !is_known) {
      search.follow_chain(*archive.previous_root);
    }
  }
}

void require_none_in_use(const ForgetPlan& plan) {
  for (const std::vector<Snapshot>* dropped : {&plan.snapshots, &plan.archives}) {
    for (const Snapshot& snapshot : *dropped) {
      if (snapshot.is_source) {
        refuse_to_drop_source(snapshot);
      }
    }
  }
}

// The last root keeps them all until the archiver has written the next, and then writes a tombstone
// for it too.
void write_tombstones(venti::Store& venti, const ForgetPlan& plan, const venti::Score& last) {
  for (const venti::Score& root : plan.lost_roots) {
    if (root != last) {
      venti.write(venti::BlockType::root, venti::Tombstone{root}.as_root().encode());
    }
  }
  venti.sync();
}

// Returns the epoch that then waits, or nothing if the plan has been overtaken since `last`.
std::optional<Epoch> try_drop_archives(FileSystem& file_system, const ForgetPlan& plan,
                                       const venti::Score& last) {
  const base::Lock no_sending(file_system.pin().mutex());
  write_tombstones(*file_system.venti(), plan, last);
  // No archive may be taken in between, since it would list some of them.
  const Volume::Halt halt(file_system.volume());
  const Volume::Exemption exemption(file_system.volume());
  bool is_as_planned = false;
  with_space(file_system.volume(), [&](Space& space) {
    const KeptEpochs kept(space.transaction());
    is_as_planned =
        space.super().last == last && kept.with_reason(KeptEpoch::Reason::waiting).empty();
  });
  if (!is_as_planned) {
    return std::nullopt;
  }
  for (const Snapshot& snapshot : plan.snapshots) {
    file_system.snapshots().drop(snapshot);
  }
  // After a crash in between, some are left to forget again; and after the last, the root is
  // queued.
  Epoch interim = Epoch::none;
  for (const Snapshot& archive : plan.archives) {
    const auto drop = [&](Space& space) {
      file_system.snapshots().drop_within(space, archive);
      const bool is_last = &archive == &plan.archives.back();
      interim =
          is_last ? file_system.snapshots().queue_within(space, plan.surviving_root) : Epoch::none;
      write_bypass(space.transaction(), Bypass{plan.surviving_root, interim});
    };
    with_space(file_system.volume(), drop, Claim::rescue);
  }
  return interim;
}

}  // namespace

ForgetPlan plan_to_forget(FileSystem& file_system, const std::vector<std::string>& paths) {
  std::vector<std::string> tops;
  tops.reserve(paths.size());
  for (const std::string& path : paths) {
    tops.push_back(fmt::format("/{}", fmt::join(base::split_path(path), "/")));
  }
  ForgetPlan plan{all_under(file_system, kSnapshotName, tops),
                  all_under(file_system, kArchiveName, tops)};
  for (const std::string& top : tops) {
    const auto is_under = [&top](const Snapshot& each) { return is_within(each.path, top); };
    if (std::ranges::none_of(plan.snapshots, is_under) &&
        std::ranges::none_of(plan.archives, is_under)) {
      base::fail(base::ErrorKind::not_found,
                 "{} is no snapshot or archive, nor a directory of them; ls /archive lists them",
                 top);
    }
  }
  require_none_in_use(plan);
  if (!plan.archives.empty()) {
    file_system.archiver();
    find_lost_roots(file_system, plan,
                    std::ranges::count(tops, fmt::format("/{}", kArchiveName)) > 0);
  }
  return plan;
}

std::optional<venti::Score> forget(FileSystem& file_system, const std::vector<std::string>& paths,
                                   const std::function<void(const ForgetPlan&)>& announce) {
  ForgetPlan plan = plan_to_forget(file_system, paths);
  std::optional<Epoch> interim;
  if (plan.archives.empty()) {
    announce(plan);
    for (const Snapshot& snapshot : plan.snapshots) {
      file_system.snapshots().drop(snapshot);
    }
  }
  while (!plan.archives.empty() && !interim) {
    file_system.archiver().send_all();
    const venti::Score last = file_system.super().last;
    plan = plan_to_forget(file_system, paths);
    announce(plan);
    interim = try_drop_archives(file_system, plan, last);
  }
  file_system.block_freer().run();
  file_system.volume().sync();
  if (!interim) {
    file_system.try_renew_pin();
    return std::nullopt;
  }
  return file_system.archiver().send_through({.path = "what remains", .waiting = *interim}).score;
}

}  // namespace fossil
