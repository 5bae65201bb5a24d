#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "base/clock.h"
#include "base/error.h"
#include "base/host.h"
#include "base/host_file.h"
#include "base/target_directory.h"
#include "base/text.h"
#include "venti/archive/history.h"
#include "venti/archive/packer.h"
#include "venti/copy/gaps.h"
#include "venti/program/client.h"
#include "venti/program/subcommands.h"
#include "venti/score_argument.h"
#include "venti/tombstone.h"

namespace venti {
namespace {

constexpr uint64_t kLeastVacBlock = 512;
constexpr uint64_t kLargestVacBlock = 52 * base::kKiB;

struct VacFlags {
  std::optional<std::string> history_file;
  std::optional<std::string> block_size;
  std::optional<std::string> earlier;
  std::vector<std::string> patterns;
  std::optional<std::string> score_file;
  std::optional<std::string> host;
  std::optional<std::string> input_name;
  bool merge = false;
  bool quick = false;
  bool statistics = false;
  bool verbose = false;
  std::vector<std::string> pattern_files;
  std::vector<std::string> paths;
};

// What a new archive builds on.
struct VacBasis {
  Score score{};
  std::optional<Archive> archive{};
  std::optional<ArchivedFile> earlier{};  // The directory to compare with.
  std::optional<History> history{};
  uint64_t first_qid = 1;
};

void check_vac_usage(const VacFlags& flags) {
  if (flags.paths.empty() && !flags.input_name) {
    base::fail(base::ErrorKind::usage, "no file to archive; see venti vac --help");
  }
  if (std::ranges::any_of(flags.paths, &std::string::empty)) {
    base::fail(base::ErrorKind::usage, "a file's name is empty");
  }
  if (flags.history_file && (flags.score_file || flags.earlier)) {
    base::fail(base::ErrorKind::usage, "cannot use -a with -f or -d");
  }
  if (flags.input_name) {
    try {
      base::require_plain_name(*flags.input_name);
    } catch (const base::Error&) {
      base::fail(base::ErrorKind::usage, "-i needs a file's name, not a path");
    }
  }
}

PackOptions pack_options(const VacFlags& flags, base::Timestamp now) {
  PackOptions options{
      .merge = flags.merge, .quick = flags.quick, .input_name = flags.input_name, .now = now};
  if (flags.block_size) {
    const uint64_t size = base::parse_size(*flags.block_size);
    if (size < kLeastVacBlock || size > kLargestVacBlock) {
      base::fail(base::ErrorKind::usage, "-b {}: a block has from 512 bytes to 52k",
                 *flags.block_size);
    }
    options.block_size = static_cast<uint32_t>(size);
  }
  for (const std::string& pattern : flags.patterns) {
    options.exclusions.exclude(pattern);
  }
  for (const std::string& path : flags.pattern_files) {
    options.exclusions.load(path);
  }
  return options;
}

// An earlier archive only saves work, so the new one is made without it if need be.
VacBasis earlier_basis(Store& store, const std::string& argument, Reporter& reporter) {
  try {
    const Score score = score_argument(argument);
    const Archive archive = open_archive(store, score);
    return {score, archive, archive.top};
  } catch (const base::Error& error) {
    reporter.warn(fmt::format("not comparing with {}: {}", argument, error.what()));
    return {};
  }
}

VacBasis history_basis(Store& store, const std::string& path, const std::tm& today,
                       Reporter& reporter) {
  VacBasis basis;
  std::optional<ArchivedFile> top;
  if (std::filesystem::exists(path)) {
    basis.score = score_argument(path);
    basis.archive = open_archive(store, basis.score);
    top = basis.archive->top;
    basis.first_qid = first_free_qid(store, *top);
  }
  const History& history = basis.history.emplace(store, top, today);
  if (const std::optional<History::Day> day = history.latest()) {
    basis.earlier = day->directory;
    reporter.mention("diff " + day->path);
  } else if (top) {
    reporter.mention("no recent archive to diff against");
  }
  reporter.mention("archive " + history.new_path());
  return basis;
}

VacBasis vac_basis(Store& store, const VacFlags& flags, const std::tm& today, Reporter& reporter) {
  if (flags.history_file) {
    return history_basis(store, *flags.history_file, today, reporter);
  }
  return flags.earlier ? earlier_basis(store, *flags.earlier, reporter) : VacBasis{};
}

Score write_top(Store& store, std::vector<ArchivedFile> files, const VacBasis& basis,
                const PackOptions& options, uint64_t next_qid) {
  BlockWriter writer(store);
  if (basis.history) {
    files = basis.history->with_day(writer, std::move(files), options.block_size,
                                    static_cast<uint32_t>(options.now.seconds), next_qid);
  }
  DirEntry top = made_up_directory("/", kModePermissions, 0, 0);
  top.qid_space = QidSpace{0, next_qid};
  return write_root(writer, write_directory(writer, top, std::move(files), options.block_size),
                    {.block_size = options.block_size, .previous = basis.score});
}

// Nothing keeps a block that has no root while its connection is down.
std::optional<base::Error> find_loss(Store& store, const std::vector<BlockName>& tops) {
  const std::optional<base::Error> gap =
      store.statistics().disconnects > 0 ? find_gap_below(store, tops) : std::nullopt;
  if (!gap) {
    return std::nullopt;
  }
  return base::Error(gap->kind(), fmt::format("no archive was made, since the server lost blocks "
                                              "while the connection was down; run vac again: {}",
                                              gap->what()));
}

void require_files_stored(Store& store, const std::vector<ArchivedFile>& files) {
  store.sync();
  std::vector<BlockName> tops;
  for (const ArchivedFile& file : files) {
    tops.push_back({file.content.top_type(), file.content.score});
    tops.push_back({file.metadata.top_type(), file.metadata.score});
  }
  if (const std::optional<base::Error> loss = find_loss(store, tops)) {
    throw base::Error(*loss);
  }
}

void require_root_stored(Store& store, const Score& root) {
  store.sync();
  if (const std::optional<base::Error> loss = find_loss(store, {{BlockType::root, root}})) {
    store.write(BlockType::root, Tombstone{root}.as_root().encode());
    store.sync();
    throw base::Error(*loss);
  }
}

void deliver_score(const Score& score, const std::optional<std::string>& path) {
  const std::string label = "vac:" + score.hex();
  if (!path) {
    base::write_output(label + "\n");
    return;
  }
  try {
    base::replace_named_file(*path, label + "\n");
  } catch (const base::Error& error) {
    base::fail(error.kind(), "{}; the archive is {}", error.what(), label);
  }
}

// With the score file's name forgotten, -f would take the first of the files to archive.
void require_only_a_score_in(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored) || std::filesystem::is_empty(path)) {
    return;
  }
  try {
    score_argument(path);
  } catch (const base::Error&) {
    base::fail(base::ErrorKind::exists, "{} holds something other than a score, and was left alone",
               path);
  }
}

int run_vac(const VacFlags& flags) {
  check_vac_usage(flags);
  if (flags.score_file) {
    require_only_a_score_in(*flags.score_file);
  }
  const base::SystemClock clock;
  PackOptions options = pack_options(flags, clock.now());
  base::raise_descriptor_limit();
  const std::unique_ptr<Store> store = connect(flags.host);
  options.server_files.add_listener(server_address(flags.host));
  Reporter reporter("vac", flags.verbose);
  const VacBasis basis = vac_basis(*store, flags, clock.local_time(options.now.seconds), reporter);
  if (basis.history && basis.archive && !flags.block_size) {
    options.block_size = static_cast<uint32_t>(
        std::clamp<uint64_t>(basis.archive->root.block_size, kLeastVacBlock, kLargestVacBlock));
  }
  Packer packer(*store, options, reporter, basis.first_qid);
  std::vector<ArchivedFile> files = packer.pack(flags.paths, basis.earlier);
  if (files.empty() && reporter.any_failed()) {
    base::fail(base::ErrorKind::not_found, "no file could be read, so no archive was made");
  }
  // So that no crash of the store leaves a root without its files.
  require_files_stored(*store, files);
  const Score score = write_top(*store, std::move(files), basis, options, packer.next_qid());
  require_root_stored(*store, score);
  reporter.finish();
  deliver_score(score, flags.history_file ? flags.history_file : flags.score_file);
  if (const PackStats& stats = packer.stats(); flags.statistics) {
    base::print_error(
        "{} files, {} files skipped, {} directories\n"
        "{} data bytes written, {} data bytes skipped\n",
        stats.files, stats.skipped_files, stats.directories, stats.written_bytes,
        stats.skipped_bytes);
  }
  if (reporter.any_failed()) {
    base::fail(base::ErrorKind::invalid, "the archive was made, but lacks what is named above");
  }
  return reporter.any_changed() ? base::kExitFailure : base::kExitSuccess;
}

}  // namespace

void add_vac(base::CommandLine& program) {
  base::Subcommand command = program.add("vac", "Archive files and print the archive's score",
                                         "venti vac -e '.../*.o' -f src.vac src");
  const auto flags = std::make_shared<VacFlags>();
  command.option("-a", "FILE", flags->history_file,
                 "Add the files as yyyy/mmdd to the archive whose score FILE keeps");
  command.option("-b", "SIZE", flags->block_size, "The block size, from 512 to 52k; 8k by default");
  command.option("-d", "SCORE", flags->earlier, "Send only the blocks that this archive lacks");
  command.repeated_option("-e", "PATTERN", flags->patterns, "Leave out the paths that match");
  command.option("-f", "FILE", flags->score_file, "Write the score to FILE");
  add_host_option(command, flags->host);
  command.option("-i", "NAME", flags->input_name, "Archive standard input as NAME");
  command.flag("-m", flags->merge, "Merge in the archives that *.vac files name");
  command.flag("-q", flags->quick, "With -a or -d, trust files of the same size and time");
  command.flag("-s", flags->statistics, "Print statistics");
  command.flag("-v", flags->verbose, "Print each file's name");
  command.repeated_option("-x", "FILE", flags->pattern_files,
                          R"(Read lines of "include PATTERN" and "exclude PATTERN")");
  command.operands("FILE", flags->paths, "What to archive");
  command.action([flags] { return run_vac(*flags); });
}

}  // namespace venti
