#include <filesystem>

#include "base/host.h"
#include "base/progress.h"
#include "venti/program/store_operand.h"
#include "venti/program/subcommands.h"
#include "venti/program/type_option.h"
#include "venti/score_argument.h"
#include "venti/store/backend/s3/place.h"
#include "venti/store/reclaim/refusals.h"

namespace venti {
namespace {

struct GcFlags {
  std::string store;
  std::vector<std::string> kept;
  std::vector<std::string> more_kept;
  std::vector<std::string> unwanted;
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

// Releases without pins left no trace of a disk that had not archived yet.
void require_pin_of_owner(const std::string& place, OwnStore& store) {
  // Either DIR/venti or the operand may be a link.
  const bool has_owner = is_beside_a_disk(place) ||
                         is_beside_a_disk(std::filesystem::weakly_canonical(place)) ||
                         store.serves_a_disk();
  const auto is_owners = [&](const auto& disk) {
    return disk.second.is_retired() ||
           description_of(store, disk.second).value_or(DiskDescription()).is_owner;
  };
  if (has_owner && std::ranges::none_of(store.roots().disks, is_owners)) {
    refuse_for_disk(place + " belongs to a file server, whose disk has not pinned what it needs",
                    "start that server once, or use fossilfs reclaim");
  }
}

// The original's fossil writes no pins.
void require_no_disk_needs(const std::vector<StoredRoot>& dropped) {
  for (const StoredRoot& stored : dropped) {
    const bool is_fossils = stored.root.name == "fossil" || stored.root.name.starts_with("fossil ");
    if (is_fossils && !stored.is_forgotten) {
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
  if (std::ranges::count(scores, kZeroScore) > 0) {
    base::fail(base::ErrorKind::usage,
               "vac:{} is the zero score, which keeps nothing; fossilfs last prints it for a disk "
               "that has no archive",
               kZeroScore.hex());
  }
  return scores;
}

// A mistyped score must fail, rather than keep nothing.
void add_kept(Store& store, const Score& score, ReclaimRequest& request) {
  // A pointer block does not say whether it stands above data or above directories.
  if (const BlockType type = find_block(store, score, std::nullopt).type; !is_pointer(type)) {
    request.certain.push_back({type, score});
  }
  // The same bytes may be stored under other types too.
  for (unsigned type = 0; type <= static_cast<unsigned>(BlockType::root); ++type) {
    request.possible.push_back({static_cast<BlockType>(type), score});
  }
}

int run_gc(const GcFlags& flags) {
  const std::vector<Score> scores = scores_to_keep(flags);
  require_store_at(flags.store);
  const OpenedStore store(flags.store, {{.read_only = flags.is_dry_run}});
  if (!flags.is_forced) {
    require_pin_of_owner(flags.store, *store);
  }
  base::Progress bar("reclaiming");
  ReclaimRequest request{.is_dry_run = flags.is_dry_run,
                         .ignores_pins = flags.is_forced,
                         .unpin_arguments = base::shell_quote(flags.store)};
  request.keeps_root = [&](const StoredRoot& root) {
    return flags.keeps_roots && !root.is_forgotten;
  };
  for (const Score& score : scores) {
    add_kept(*store, score, request);
  }
  for (const std::string& argument : flags.unwanted) {
    request.unwanted_roots.insert(score_argument(argument));
  }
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
  base::write_output(flags.json ? report.json() : report.summary() + "\n" + report.pinned_text());
  return base::kExitSuccess;
}

}  // namespace

void add_gc(base::CommandLine& program) {
  const auto flags = std::make_shared<GcFlags>();
  base::Subcommand command = program.add(
      "gc", "Free the blocks that no pin and no kept score leads to; stop the server first",
      "venti gc ~/store --dry-run --keep home.vac src.vac");
  add_store_operand(command, flags->store);
  command.repeated_option("--keep", "SCORE", flags->kept,
                          "Keep this with all that it leads to, earlier roots too");
  command.operands("SCORE", flags->more_kept, "More to keep");
  command.flag("--keep-roots", flags->keeps_roots,
               "Keep every root that its file system has not forgotten");
  command.repeated_option("-x,--drop", "SCORE", flags->unwanted,
                          "Let go of this root, also if it cannot be read");
  command.flag("--force", flags->is_forced, "Ignore the pins, and so free what disks may need");
  command.flag("-n,--dry-run", flags->is_dry_run, "Only say what would go");
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return run_gc(*flags); });
}

}  // namespace venti
