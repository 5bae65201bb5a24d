#include "base/at_end.h"
#include "base/text.h"
#include "fossil/check/check.h"
#include "fossil/commands/commands.h"
#include "fossil/repair/repair.h"
#include "venti/store/check/check.h"

namespace fossil {
namespace {

using CheckWords = std::set<std::string, std::less<>>;

CheckWords check_words(const console::Arguments& arguments) {
  const CheckWords known{"pblock", "pdir", "pfile", "bclose",   "clri",      "clre",
                         "clrp",   "fix",  "venti", "snapshot", "read-data", "repair"};
  CheckWords words;
  for (const std::string& word : arguments.words) {
    const std::string bare = word.starts_with("--") ? word.substr(2) : word;
    if (!known.contains(bare)) {
      arguments.fail_usage(fmt::format("unknown option '{}'", word));
    }
    words.insert(bare);
  }
  return words;
}

bool has_any(const CheckWords& words, std::initializer_list<std::string_view> wanted) {
  return std::ranges::any_of(wanted, [&](std::string_view word) { return words.contains(word); });
}

// Returns how many things are gone for good. Lines wait, since writers do while it runs.
uint64_t run_repairs(OpenFileSystem& open, const CheckWords& words, console::Output& output) {
  std::string lines;
  RepairReport report([&](const std::string& line) { lines += base::printable(line) + "\n"; });
  try {
    if (has_any(words, {"fix", "repair", "clri", "clre", "clrp"})) {
      FileSystem& system = open.system();
      const base::AtEnd tell_mounts([&system] { system.tree().announce_everything(); });
      repair_trees(system, report);
      system.damage().keep_only({});
      system.try_renew_pin();
    } else if (words.contains("bclose")) {
      free_leaked_blocks(open.system(), report);
    }
  } catch (const base::Error&) {
    output.write(lines);
    throw;
  }
  output.write(lines);
  return report.losses();
}

CheckReport check_structure(FileSystem& file_system, const CheckWords& words,
                            console::Output& output) {
  std::string listing;
  std::string previous;
  CheckObservers observers;
  if (words.contains("pblock")) {
    observers.on_block = [&](const Pointer& block) {
      listing += fmt::format("{:#x} {} {:#010x}\n", number(*block.address()), number(block.type),
                             number(block.tag));
    };
  }
  observers.on_stream = [&](const std::string& path, bool is_directory, const Entry& /*stream*/) {
    if (words.contains(is_directory ? "pdir" : "pfile") && std::exchange(previous, path) != path) {
      listing += base::printable(path) + (is_directory ? "/\n" : "\n");
    }
  };
  CheckReport report;
  // So that readers meet what the check finds.
  file_system.volume().drop_clean_blocks();
  file_system.volume().with_frozen_copy([&](Volume& frozen) { report = check(frozen, observers); });
  output.write(listing);
  for (const std::string& problem : report.problems) {
    output.line("{}", base::printable(problem));
  }
  return report;
}

// Blocks that no file of this file system leads to may be another client's only copy.
uint64_t check_own_store(OpenFileSystem& open, console::Output& output) {
  venti::OwnStore* store = open.storage().venti().own();
  if (store == nullptr) {
    return 0;
  }
  uint64_t told = 0;
  const venti::StoreReport report = store->verify([&](uint64_t done, uint64_t /*total*/) {
    show_progress(open, done - std::min(done, std::exchange(told, done)), output);
  });
  if (report.is_sound()) {
    return 0;
  }
  for (const std::string& line : report.lines()) {
    output.line("venti: {}", line);
  }
  output.line("venti: to mend the store, stop the server and run fossilfs check --repair");
  return 1;
}

uint64_t check_contents(OpenFileSystem& open, const CheckWords& words, console::Output& output) {
  if (!has_any(words, {"read-data", "venti", "snapshot"})) {
    return 0;
  }
  DataCheck check{has_any(words, {"read-data", "snapshot"}),
                  has_any(words, {"read-data", "venti"})};
  check.stop = open.housekeeper().stop_token();
  check.on_progress = [&](uint64_t bytes) { output.progress(bytes); };
  check.on_bad_range = [&](const BadRange& range) {
    output.line("{}", base::printable(range.to_string()));
  };
  const uint64_t in_files = open.system().verify(check);
  return in_files + (words.contains("read-data") ? check_own_store(open, output) : 0);
}

// Nothing, too, if Venti does not answer: the disk can be checked without it.
std::optional<std::string> lack_of_venti(OpenFileSystem& open) {
  FileSystem& system = open.system();
  if (open.storage().lack() || !system.has_venti() || !system.venti()->statistics().reachable) {
    return open.storage().lack();
  }
  try {
    VentiNeeds needs;
    with_space(system.volume(), [&](Space& space) { needs = VentiNeeds::of(space); });
    return needs.lack_in(*system.venti());
  } catch (const base::Error&) {
    return std::nullopt;
  }
}

void check_file_system(OpenFileSystem& open, const console::Arguments& arguments,
                       console::Output& output) {
  CheckWords words = check_words(arguments);
  const uint64_t losses = run_repairs(open, words, output);
  const std::optional<std::string> lack = lack_of_venti(open);
  if (lack) {
    output.line("{}", *lack);
    words.insert({"venti", "snapshot"});
  }
  const CheckReport report = check_structure(open.system(), words, output);
  const uint64_t problems =
      report.problem_count + (lack ? 1 : 0) + check_contents(open, words, output);
  if (problems == 0) {
    output.line("clean: {} blocks in use, all accounted for", report.used_blocks);
  }
  output.line("fsck: {} clri, {} clre, {} clrp, {} bclose", report.bad_names,
              report.nameless_entries, report.bad_pointers, report.leaked_blocks);
  if (problems > 0) {
    base::fail(base::ErrorKind::damaged,
               "check found {}; fossilfs check --repair mends what can be mended. A file that "
               "stays damaged must be written again, or removed and its archives forgotten",
               base::count_of(problems, "problem"));
  }
  if (losses > 0) {
    base::fail(base::ErrorKind::damaged,
               "it is sound again, but what is listed as gone could not be saved");
  }
}

void scrub(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "e:r:", 0, 1);
  Scrubber& scrubber = open.housekeeper().scrubber();
  ScrubSettings settings = scrubber.settings();
  if (arguments.words.empty()) {
    output.line("\tscrub -e {} -r {}",
                settings.interval_days ? std::to_string(*settings.interval_days) : "none",
                settings.bytes_per_second);
    return;
  }
  if (flags.has('e')) {
    settings.interval_days = flags.value('e') == "none" ? std::nullopt : flags.number('e');
  }
  settings.bytes_per_second =
      flags.has('r') ? base::parse_size(*flags.value('r')) : settings.bytes_per_second;
  if (settings.interval_days == 0 || settings.bytes_per_second < 64 * base::kKiB) {
    arguments.fail_usage("-e needs at least a day, and -r at least 64K");
  }
  if (!flags.operands().empty() && flags.operands()[0] != "now") {
    arguments.fail_usage(fmt::format("unexpected argument '{}'", flags.operands()[0]));
  }
  if (open.system().volume().read_only()) {
    base::fail(base::ErrorKind::read_only,
               "a read-only file system does no background work; use check --read-data");
  }
  scrubber.set_settings(settings);
  if (flags.operands().empty()) {
    say_it_will_not_last(arguments, output);
  } else {
    scrubber.request();
  }
  open.housekeeper().wake_scrubber();
}

}  // namespace

void add_check_commands(Server& server) {
  add_command(
      server,
      {"check [--read-data] [--repair] [option ...]",
       "Check labels, epochs, reachability, leaks and directories",
       "It checks the disk as it was at its start, and changes nothing unless told to.\n"
       "--read-data then verifies every block, and names the damaged files.\n"
       "  The options snapshot and venti do that for /active, with the past or with what is in "
       "Venti.\n"
       "--repair mends what it can, puts orphans in /active/lost+found, and says what is gone.\n"
       "  The options fix, clri, clre and clrp are the same. bclose only frees leaked blocks.\n"
       "pblock, pdir and pfile print each block, directory or file that is on the disk.",
       check_file_system});
  add_command(server,
              {"scrub [-e days|none] [-r size] [now]",
               "Show or set the slow background reading that finds damage",
               "-e reads everything every so many days, at -r bytes a second. now starts one.\n"
               "What it finds is logged, and shown by status.",
               scrub});
}

}  // namespace fossil
