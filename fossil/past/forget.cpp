#include "fossil/past/forget.h"

#include <fmt/ranges.h>

#include "base/text.h"
#include "fossil/history/old_listings.h"
#include "fossil/history/root_chain.h"
#include "fossil/space/kept_epochs.h"
#include "venti/archive/reader.h"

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

bool holds_an_archive(venti::Store& venti, const venti::ArchivedFile& directory) {
  const auto is_or_holds_one = [&venti](const venti::ArchivedFile& file) {
    return file.info.has(venti::kModeSnapshot) ||
           (file.info.is_directory() && holds_an_archive(venti, file));
  };
  return std::ranges::any_of(venti::list_directory(venti, directory.content, directory.metadata),
                             is_or_holds_one);
}

// As is the root that a forget of every archive wrote. No name could ever ask for it to go.
bool has_empty_archive_tree(venti::Store& venti, const venti::ArchivedFile& top) {
  const auto is_empty_tree = [&venti](const venti::ArchivedFile& file) {
    return file.info.name == kArchiveName && file.info.is_directory() &&
           !holds_an_archive(venti, file);
  };
  return std::ranges::any_of(venti::list_directory(venti, top.content, top.metadata),
                             is_empty_tree);
}

// One that cannot be read is of no use to keep.
bool must_go(venti::Store& venti, const venti::Score& root, const QidsByPath& archives) {
  try {
    const venti::ArchivedFile top = venti::open_archive(venti, root).top;
    return lists_any(venti, top, "", archives) || has_empty_archive_tree(venti, top);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found && error.kind() != base::ErrorKind::damaged) {
      throw;
    }
    return true;
  }
}

void find_lost_roots(FileSystem& file_system, ForgetPlan& plan) {
  QidsByPath archives;
  for (const Snapshot& archive : plan.archives) {
    archives[archive.path] = file_system.find(archive.path)->qid;
  }
  venti::Score last;
  venti::Score next_previous;
  with_space(file_system.volume(), [&](Space& space) {
    last = space.super().last;
    next_previous = read_bypass(space.transaction()).value_or(Bypass{last}).previous;
  });
  venti::Store& venti = *file_system.venti();
  bool is_bypassed = true;
  plan.lost_roots = follow_chain(venti, last, [&](const venti::Score& root) {
    is_bypassed = is_bypassed && root != next_previous;
    if (is_bypassed || must_go(venti, root, archives)) {
      return true;
    }
    plan.surviving_root = root;
    return false;
  });
}

bool leaves_unseen_needs(FileSystem& file_system, const ForgetPlan& plan) {
  return !file_system.owns_venti() &&
         file_system.snapshots().list(kSnapshotName).size() > plan.snapshots.size();
}

void require_no_unseen_needs(FileSystem& file_system, const ForgetPlan& plan) {
  if (leaves_unseen_needs(file_system, plan)) {
    base::fail(base::ErrorKind::busy,
               "snapshots share blocks with archives, which venti gc on a remote store cannot see; "
               "name /snapshot too, to forget them all");
  }
}

// Returns the epoch that then waits, or nothing if the plan has been overtaken since `last`.
std::optional<Epoch> try_drop_archives(FileSystem& file_system, const ForgetPlan& plan,
                                       const venti::Score& last) {
  const std::unique_lock pause = file_system.archiver().pause();
  // No archive may be taken in between, since it would list some of them.
  const Volume::Halt halt(file_system.volume());
  const Volume::Exemption exemption(file_system.volume());
  bool is_as_planned = false;
  with_space(file_system.volume(), [&](Space& space) {
    const KeptEpochs kept(space.transaction());
    is_as_planned =
        space.super().last == last && kept.with_reason(KeptEpoch::Reason::waiting).empty();
  });
  if (!is_as_planned || leaves_unseen_needs(file_system, plan)) {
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
      interim = is_last ? file_system.snapshots().queue_within(space) : Epoch::none;
      write_bypass(space.transaction(), Bypass{plan.surviving_root, interim});
    };
    with_space(file_system.volume(), drop, Claim::rescue);
  }
  // A damaged one only keeps a reclaim from freeing anything, and that says so.
  base::catch_damage([&] { empty_old_listings(file_system.volume(), file_system.tree()); });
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
  if (!plan.archives.empty()) {
    file_system.archiver();
    require_no_unseen_needs(file_system, plan);
    find_lost_roots(file_system, plan);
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
  file_system.reclaimer().run();
  file_system.volume().sync();
  if (!interim) {
    return std::nullopt;
  }
  return file_system.archiver().send_through({.path = "what remains", .waiting = *interim}).score;
}

}  // namespace fossil
