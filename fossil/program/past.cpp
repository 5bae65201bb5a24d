// history, diff, restore and retain: the console's commands, for a stopped directory too.

#include <filesystem>

#include "base/text.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"
#include "venti/score_argument.h"

namespace fossil {
namespace {

struct PastFlags {
  std::optional<std::string> directory;
  bool json = false;
  bool force = false;
  bool dry_run = false;
  std::string first;
  std::string second;
  std::optional<std::string> destination;
  std::array<std::optional<std::string>, 3> counts;
};

int run_past(const PastFlags& flags, DataDirectory::Use use, console::Words command) {
  if (flags.json) {
    command.insert(command.begin() + 1, "-j");
  }
  run_command(DataDirectory(flags.directory), use, command);
  return base::kExitSuccess;
}

// A file that holds a score stands for that.
std::string source_of_restore(const std::string& given) {
  if (given.starts_with("/snapshot/") || given.starts_with("/archive/") ||
      !std::filesystem::is_regular_file(given)) {
    return given;
  }
  try {
    return venti::score_argument(given).hex();
  } catch (const base::Error& error) {
    base::fail(error.kind(),
               "{}; or give a path within the server, which starts with /snapshot or /archive",
               error.what());
  }
}

int restore_path(const PastFlags& flags) {
  console::Words command{"restore", "--", source_of_restore(flags.first)};
  if (flags.force) {
    command.insert(command.begin() + 1, "-f");
  }
  if (flags.destination) {
    command.push_back(*flags.destination);
  }
  return run_past(flags, DataDirectory::Use::write, command);
}

int retain_some(const PastFlags& flags) {
  if (flags.directory && base::parse_number(*flags.directory) &&
      !std::filesystem::exists(*flags.directory)) {
    base::fail(base::ErrorKind::usage,
               "here -d names the server's directory; days go with --daily");
  }
  console::Words command{"retain", "-o"};
  constexpr std::array kLetters{"-h", "-d", "-w"};
  bool keeps_any = false;
  for (size_t index = 0; index < kLetters.size(); ++index) {
    const std::string text = flags.counts.at(index).value_or("0");
    const std::optional<uint64_t> count = base::parse_number(text);
    if (!count) {
      base::fail(base::ErrorKind::usage, "'{}' is not a count", text);
    }
    keeps_any = keeps_any || *count > 0;
    command.insert(command.end(), {kLetters.at(index), text});
  }
  if (!keeps_any) {
    base::fail(base::ErrorKind::usage, "say how many to keep with --hourly, --daily or --weekly");
  }
  if (flags.dry_run) {
    command.emplace_back("-n");
  }
  return run_past(flags, flags.dry_run ? DataDirectory::Use::read : DataDirectory::Use::write,
                  command);
}

}  // namespace

void add_history(base::CommandLine& program) {
  base::Subcommand command =
      program.add("history", "List each version of a file, also of one that was deleted",
                  "fossilfs history /active/notes.txt");
  const auto flags = std::make_shared<PastFlags>();
  add_directory_option(command, flags->directory);
  command.flag("--json", flags->json, "Print JSON");
  command.operand("PATH", flags->first, "The file");
  command.action([flags] {
    return run_past(*flags, DataDirectory::Use::read, {"history", "--", flags->first});
  });
}

void add_diff(base::CommandLine& program) {
  base::Subcommand command =
      program.add("diff", "List what differs between two snapshots, archives or directories",
                  "fossilfs diff /snapshot/2026/0301/0900 /active");
  const auto flags = std::make_shared<PastFlags>();
  add_directory_option(command, flags->directory);
  command.flag("--json", flags->json, "Print JSON");
  command.operand("OLD", flags->first, "What - lines are in");
  command.operand("NEW", flags->second, "What + lines are in");
  command.action([flags] {
    return run_past(*flags, DataDirectory::Use::read, {"diff", "--", flags->first, flags->second});
  });
}

void add_restore(base::CommandLine& program) {
  base::Subcommand command = program.add("restore", "Bring a file or a tree back into /active",
                                         "fossilfs restore /snapshot/2026/0301/0900/notes.txt");
  const auto flags = std::make_shared<PastFlags>();
  add_directory_option(command, flags->directory);
  command.flag("-f,--force", flags->force,
               "Replace what is there, after taking a snapshot that keeps it");
  command.operand("FROM", flags->first,
                  "A path in a snapshot or an archive, a SCORE, or vac:SCORE/PATH");
  command.optional_operand("TO", flags->destination, "A path under /active (where the file was)");
  command.action([flags] { return restore_path(*flags); });
}

void add_retain(base::CommandLine& program) {
  base::Subcommand command = program.add("retain", "Thin the temporary snapshots, once",
                                         "fossilfs retain --hourly 24 --daily 7 --weekly 4");
  const auto flags = std::make_shared<PastFlags>();
  add_directory_option(command, flags->directory);
  command.option("--hourly", "COUNT", flags->counts[0], "Keep the last snapshot of so many hours");
  command.option("--daily", "COUNT", flags->counts[1], "And of so many days");
  command.option("--weekly", "COUNT", flags->counts[2], "And of so many weeks");
  command.flag("-n,--dry-run", flags->dry_run, "Only say what would go");
  command.flag("--json", flags->json, "Print JSON");
  command.action([flags] { return retain_some(*flags); });
}

}  // namespace fossil
