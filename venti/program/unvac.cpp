#include "base/clock.h"
#include "base/host.h"
#include "base/interruption.h"
#include "base/text.h"
#include "venti/archive/unpacker.h"
#include "venti/program/client.h"
#include "venti/program/subcommands.h"
#include "venti/score_argument.h"

namespace venti {
namespace {

struct UnvacFlags {
  UnpackOptions unpack;
  bool to_output = false;
  bool table = false;
  bool verbose = false;
  std::optional<std::string> host;
  std::string score;
  std::vector<std::string> paths;
};

// The letter of the first of `bits` that the file has.
char mode_letter(const DirEntry& info, std::initializer_list<std::pair<uint32_t, char>> bits) {
  for (const auto& [bit, letter] : bits) {
    if (info.has(bit)) {
      return letter;
    }
  }
  return '-';
}

// As Plan 9's ls shows it.
std::string mode_text(const DirEntry& info) {
  std::string text;
  text += mode_letter(
      info, {{kModeDirectory, 'd'}, {kModeAppend, 'a'}, {kModeDevice, 'D'}, {kModeNamedPipe, 'P'}});
  text += mode_letter(info, {{kModeExclusive, 'l'}, {kModeSymlink, 'L'}});
  uint32_t bit = 0400;
  for (const char letter : std::string_view("rwxrwxrwx")) {
    text += info.has(bit) ? letter : '-';
    bit >>= 1;
  }
  return text;
}

std::string table_line(const Visit& visit, bool verbose) {
  const DirEntry& info = visit.file.info;
  if (!verbose) {
    return info.is_directory() ? visit.path + "/" : visit.path;
  }
  return fmt::format(
      "{} {:<10} {:<10} {:11} {} {}", mode_text(info), info.uid, info.gid,
      info.is_directory() ? 0 : visit.file.content.size,
      base::format_time(base::SystemClock().local_time(info.mtime), "%Y-%m-%d %H:%M"), visit.path);
}

void print_table(const std::vector<Visit>& run, bool verbose) {
  std::string text;
  for (const Visit& visit : run) {
    if (visit.depth > 0) {
      text += base::printable(table_line(visit, verbose)) + "\n";
    }
  }
  base::write_output(text);
}

constexpr size_t kOutsideLinks = SIZE_MAX;

// The files in there are visited under their own names. `depth` carries over from run to run.
void drop_links_directory(std::vector<Visit>& run, size_t& depth) {
  std::vector<Visit> kept;
  for (Visit& visit : run) {
    if (visit.depth > depth) {
      continue;
    }
    depth = kOutsideLinks;
    if (visit.file.info.is_directory() && visit.file.info.name == kLinksName) {
      depth = visit.depth;
    } else {
      kept.push_back(std::move(visit));
    }
  }
  run = std::move(kept);
}

void report_listing_errors(const std::vector<Visit>& run, Reporter& reporter) {
  for (const Visit& visit : run) {
    for (const base::Error& error : visit.errors) {
      reporter.fail(visit.path + "/", error);
    }
  }
}

int run_unvac(const UnvacFlags& flags) {
  if (flags.to_output && flags.unpack.compare) {
    base::fail(base::ErrorKind::usage, "cannot use -c with -d");
  }
  const Score score = score_argument(flags.score);
  base::raise_descriptor_limit();
  const std::unique_ptr<Store> store = connect(flags.host);
  TreeWalker walker(*store, open_archive(*store, score).top, flags.paths);
  Reporter reporter("unvac", flags.verbose);
  std::optional<base::TargetDirectory> target;
  if (!flags.table && !flags.to_output) {
    base::catch_interruption();
    target = base::TargetDirectory::make(".");
  }
  Unpacker unpacker(*store, std::move(target), flags.unpack, reporter);
  size_t links_depth = kOutsideLinks;
  for (std::vector<Visit> run = walker.next_run(); !run.empty(); run = walker.next_run()) {
    drop_links_directory(run, links_depth);
    report_listing_errors(run, reporter);
    if (flags.table) {
      print_table(run, flags.verbose);
    } else {
      unpacker.unpack(run);
    }
  }
  unpacker.finish();
  for (const std::string& path : walker.missing()) {
    reporter.fail(path, {base::ErrorKind::not_found, "didn't find it in the archive"});
  }
  reporter.finish();
  return reporter.any_failed() ? base::kExitFailure : base::kExitSuccess;
}

}  // namespace

void add_unvac(base::CommandLine& program) {
  base::Subcommand command =
      program.add("unvac", "Unpack an archive into the current directory, or list it",
                  "venti unvac -T src.vac src/main.c");
  const auto flags = std::make_shared<UnvacFlags>();
  command.flag("-T", flags->unpack.set_times, "Give files their archived modification times");
  command.flag("-c", flags->to_output, "Write the files' bytes to standard output");
  command.flag("-d", flags->unpack.compare, "Fetch only the blocks that the files here lack");
  add_host_option(command, flags->host);
  command.flag("-t", flags->table, "List the files instead");
  command.flag("-v", flags->verbose, "Print each file's name; with -t, its metadata too");
  command.operand("SCORE", flags->score, "The archive's score, or a file that holds it");
  command.operands("FILE", flags->paths, "Only these files and directories");
  command.action([flags] { return run_unvac(*flags); });
}

}  // namespace venti
