#include <filesystem>

#include "base/progress.h"
#include "venti/notice.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/program/type_option.h"
#include "venti/s3/place.h"
#include "venti/s3/s3_bucket.h"
#include "venti/s3/state.h"
#include "venti/score_argument.h"

namespace venti {
namespace {

struct GcFlags {
  std::string store;
  std::vector<std::string> kept;
  std::vector<std::string> more_kept;
  bool keeps_roots = false;
  bool is_forced = false;
  bool is_dry_run = false;
  bool json = false;
};

[[noreturn]] void refuse_for_disk(const std::string& what, std::string_view cure) {
  base::fail(base::ErrorKind::busy, "{}; {}, or give --force if that disk is gone", what, cure);
}

bool is_beside_a_disk(const std::filesystem::path& place) {
  const std::filesystem::path folder = place.has_filename() ? place : place.parent_path();
  return folder.filename() == "venti" && std::filesystem::exists(folder.parent_path() / "disk");
}

void require_store_of_its_own(const std::string& place, const OwnStore& store) {
  // Either DIR/venti or the operand may be a link.
  if (is_beside_a_disk(place) || is_beside_a_disk(std::filesystem::weakly_canonical(place)) ||
      store.serves_a_disk()) {
    refuse_for_disk(place + " belongs to a file server, whose disk may need any of its blocks",
                    "use fossilfs forget and fossilfs reclaim");
  }
}

void require_no_disk_needs(const std::vector<StoredRoot>& dropped) {
  for (const StoredRoot& stored : dropped) {
    const bool is_fossils = stored.root.name == "fossil" || stored.root.name.starts_with("fossil ");
    if (is_fossils && !stored.is_dispensable()) {
      refuse_for_disk(fmt::format("a file server's disk may need vac:{}", stored.score.hex()),
                      "keep it or forget it on that server");
    }
  }
}

std::vector<Score> scores_to_keep(const GcFlags& flags) {
  if (flags.kept.empty() && (!flags.keeps_roots || !flags.more_kept.empty())) {
    base::fail(
        base::ErrorKind::usage,
        "say what stays, with --keep SCORE... or --keep-roots; venti roots lists the scores");
  }
  std::vector<Score> scores;
  for (const std::vector<std::string>& arguments : {flags.kept, flags.more_kept}) {
    std::ranges::transform(arguments, std::back_inserter(scores), score_argument);
  }
  return scores;
}

// A mistyped score must fail, rather than keep nothing.
std::vector<BlockName> find_all(Store& store, const std::vector<Score>& scores) {
  std::vector<BlockName> found;
  found.reserve(scores.size());
  for (const Score& score : scores) {
    found.push_back({find_block(store, score, std::nullopt).type, score});
  }
  return found;
}

// Opening it for writing would make one.
void require_store_at(const std::string& place) {
  if (!s3::is_url(place)) {
    require_store_in(place);
    return;
  }
  const base::SystemClock clock;
  base::StandardErrorLog log(clock, base::Level::error);
  if (!s3::State::read_newest(*s3::open_bucket(s3::Place::of(place), log))) {
    base::fail(base::ErrorKind::not_found, "there is no store at {}", place);
  }
}

int run_gc(const GcFlags& flags) {
  const std::vector<Score> scores = scores_to_keep(flags);
  require_store_at(flags.store);
  const OpenedStore store(flags.store, {{.read_only = flags.is_dry_run}});
  if (!flags.is_forced) {
    require_store_of_its_own(flags.store, *store);
  }
  base::Progress bar("reclaiming");
  ReclaimRequest request{.is_dry_run = flags.is_dry_run};
  request.keeps_root = [&](const StoredRoot& root) {
    // To keep the notice would not help, since it leads to none of those blocks.
    const bool is_notice = Notice::in(root.root).has_value();
    if (is_notice && !flags.is_forced) {
      refuse_for_disk("a file server has sent part of an archive, and its disk needs that",
                      "serve the store until that server's status shows no backlog");
    }
    return flags.keeps_roots && !root.is_dispensable() && !is_notice;
  };
  const std::vector<BlockName> found = find_all(*store, scores);
  request.list_needs = [&found](Hold& certain, Hold& possible) {
    for (const BlockName& block : found) {
      // A pointer block does not say whether it stands above data or above directories.
      if (!is_pointer(block.type)) {
        certain.add(block);
      }
      // The same bytes may be stored under other types too.
      for (unsigned type = 0; type <= static_cast<unsigned>(BlockType::root); ++type) {
        possible.add({static_cast<BlockType>(type), block.score});
      }
    }
  };
  request.on_plan = [&](const ReclaimReport& plan) {
    if (!flags.is_forced) {
      require_no_disk_needs(plan.dropped_roots);
    }
    bar.erase();
    base::write_output(flags.json ? "" : plan.roots_text(store.clock()));
  };
  request.on_progress = [&](uint64_t bytes) { bar.advance(bytes); };
  const ReclaimReport report = store->reclaim(request);
  bar.erase();
  base::write_output(flags.json ? report.json() : report.summary() + "\n");
  return base::kExitSuccess;
}

}  // namespace

void add_gc(base::CommandLine& program) {
  const auto flags = std::make_shared<GcFlags>();
  base::Subcommand command =
      program.add("gc", "Free the blocks that no kept score leads to; stop the server first",
                  "venti gc ~/store --dry-run --keep home.vac src.vac");
  add_store_operand(command, flags->store);
  command.repeated_option("--keep", "SCORE", flags->kept,
                          "Keep this with all that it leads to, earlier roots too");
  command.operands("SCORE", flags->more_kept, "More to keep");
  command.flag("--keep-roots", flags->keeps_roots,
               "Keep every root that its file system has not forgotten");
  command.flag("--force", flags->is_forced, "Also free what a file server's disk may need");
  command.flag("-n,--dry-run", flags->is_dry_run, "Only say what would go");
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return run_gc(*flags); });
}

}  // namespace venti
