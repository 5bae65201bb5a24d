// forget and reclaim: the console's commands, for a stopped directory too.

#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "venti/score_argument.h"

namespace fossil {
namespace {

struct ShrinkFlags {
  std::optional<std::string> directory;
  std::vector<std::string> operands;
  bool is_confirmed = false;
  bool is_dry_run = false;
  bool json = false;
};

int run_shrinking(const ShrinkFlags& flags, bool changes, const console::Words& command) {
  const auto use = changes ? DataDirectory::Use::write : DataDirectory::Use::read;
  run_command(DataDirectory(flags.directory), use, command);
  return base::kExitSuccess;
}

int run_forget(const ShrinkFlags& flags) {
  if (flags.operands.empty()) {
    base::fail(base::ErrorKind::usage, "name a snapshot or an archive, such as /archive/2024/0301");
  }
  console::Words command{"forget"};
  if (flags.is_confirmed) {
    command.emplace_back("-y");
  }
  command.emplace_back("--");
  command.insert(command.end(), flags.operands.begin(), flags.operands.end());
  return run_shrinking(flags, flags.is_confirmed, command);
}

int run_reclaim(const ShrinkFlags& flags) {
  console::Words command{"reclaim"};
  for (const auto& [is_given, flag] :
       {std::pair(flags.is_dry_run, "-n"), std::pair(flags.json, "-j"),
        std::pair(!flags.operands.empty(), "-x")}) {
    if (is_given) {
      command.emplace_back(flag);
    }
  }
  for (const std::string& score : flags.operands) {
    command.push_back(venti::score_argument(score).hex());
  }
  return run_shrinking(flags, !flags.is_dry_run, command);
}

}  // namespace

void add_forget(base::CommandLine& program) {
  base::Subcommand command =
      program.add("forget", "Drop snapshots or archives; without -y, only say what would go",
                  "fossilfs forget -y /archive/2024/0301");
  const auto flags = std::make_shared<ShrinkFlags>();
  add_directory_option(command, flags->directory);
  command.flag("-y", flags->is_confirmed, "Do it");
  command.operands("PATH", flags->operands, "A snapshot, an archive, or a directory of them");
  command.action([flags] { return run_forget(*flags); });
}

void add_reclaim(base::CommandLine& program) {
  base::Subcommand command = program.add(
      "reclaim", "Free the blocks in Venti that nothing kept needs", "fossilfs reclaim --dry-run");
  const auto flags = std::make_shared<ShrinkFlags>();
  add_directory_option(command, flags->directory);
  command.flag("-n,--dry-run", flags->is_dry_run, "Only say what would go");
  command.flag("--json", flags->json, "Print JSON");
  command.repeated_option("-x,--drop", "SCORE", flags->operands,
                          "Also let go of this root, of another client or damaged");
  command.action([flags] { return run_reclaim(*flags); });
}

}  // namespace fossil
