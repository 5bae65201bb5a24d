#include "base/json.h"
#include "base/text.h"
#include "fossil/commands/commands.h"

namespace fossil {
namespace {

constexpr int64_t kMostMinutes = 1'000'000'000;

int64_t parse_minutes(const console::Arguments& arguments, const std::string& text, int64_t least) {
  const std::optional<uint64_t> minutes = base::parse_number(text);
  if (!minutes || *minutes > kMostMinutes || static_cast<int64_t>(*minutes) < least) {
    arguments.fail_usage(fmt::format("'{}' is not a number of minutes from {} up", text, least));
  }
  return static_cast<int64_t>(*minutes);
}

int64_t parse_time_of_day(const console::Arguments& arguments, const std::string& text) {
  const std::optional<uint64_t> digits = base::parse_number(text);
  if (!digits || text.size() != 4 || *digits / 100 > 23 || *digits % 100 > 59) {
    arguments.fail_usage(fmt::format("'{}' is not a time of day such as 0300", text));
  }
  return static_cast<int64_t>(*digits / 100 * 60 + *digits % 100);
}

void await_archive(FileSystem& file_system, const Snapshot& archive, console::Output& output) {
  Archiver::Sent sent;
  try {
    sent = file_system.archiver().send_through(archive);
  } catch (const base::Error& error) {
    const char* outcome = file_system.waiting_archives() > 0
                              ? "stays queued, but is not in Venti yet"
                              : "is in Venti, but its pin is still to be written";
    base::fail(error.kind(), "{} {}: {}", archive.path, outcome, error.what());
  }
  output.line("archive vac:{}", sent.score.hex());
  if (sent.holes > 0) {
    base::fail(base::ErrorKind::damaged,
               "that archive is incomplete: it marks {} as damaged; status names the files",
               base::count_of(sent.holes, "block"));
  }
}

void snap(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "aws:d:");
  if (flags.has('w') && !flags.has('a')) {
    arguments.fail_usage("-w waits for an archive, so it needs -a");
  }
  open.require_not_halted();
  const SnapshotPlaces places{flags.value('s').value_or("/active"), flags.value('d')};
  const Snapshot snapshot =
      flags.has('a') ? open.system().take_archive(places) : open.system().take_snapshot(places);
  output.line("{}", base::printable(snapshot.path));
  if (flags.has('w')) {
    await_archive(open.system(), snapshot, output);
  }
}

void snapclean(OpenFileSystem& open, const console::Arguments& arguments,
               console::Output& /*output*/) {
  const console::Flags flags(arguments, "", 0, 1);
  const Scheduler& scheduler = open.housekeeper().scheduler();
  const int64_t now_seconds = open.system().clock().now_seconds();
  const std::optional<int64_t> minutes = flags.operands().empty()
                                             ? scheduler.schedule().snapshot_lifetime_minutes
                                             : parse_minutes(arguments, flags.operands()[0], 0);
  if (!minutes) {
    arguments.fail_usage("snaptime sets no timeout, so give one");
  }
  open.require_not_halted();
  open.system().drop_snapshots([&](const Snapshot& snapshot) {
    return *minutes == 0 || snapshot.time_seconds <= now_seconds - *minutes * 60;
  });
}

void print_schedule(const Schedule& schedule, console::Output& output) {
  const auto or_none = [](const std::optional<int64_t>& minutes) {
    return minutes ? std::to_string(*minutes) : "none";
  };
  const std::optional<int64_t> archive = schedule.archive_minute_of_day;
  output.line("\tsnaptime -a {} -s {} -t {}",
              archive ? fmt::format("{:02}{:02}", *archive / 60, *archive % 60) : "none",
              or_none(schedule.snapshot_interval_minutes),
              or_none(schedule.snapshot_lifetime_minutes));
}

void snaptime(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  Scheduler& scheduler = open.housekeeper().scheduler();
  const console::Flags flags(arguments, "a:s:t:");
  Schedule schedule = scheduler.schedule();
  if (arguments.words.empty()) {
    print_schedule(schedule, output);
    return;
  }
  const auto update = [&](char flag, std::optional<int64_t>& setting) {
    const std::optional<std::string> text = flags.value(flag);
    if (text == "none") {
      setting.reset();
    } else if (text) {
      setting =
          flag == 'a' ? parse_time_of_day(arguments, *text) : parse_minutes(arguments, *text, 1);
    }
  };
  update('a', schedule.archive_minute_of_day);
  update('s', schedule.snapshot_interval_minutes);
  update('t', schedule.snapshot_lifetime_minutes);
  if (schedule.archive_minute_of_day && !open.system().has_venti()) {
    schedule.archive_minute_of_day.reset();
    output.line("no archive is scheduled: this server has no Venti");
  }
  scheduler.set_schedule(schedule);
  say_it_will_not_last(arguments, output);
}

void print_dropped(const std::set<std::string>& paths, const console::Flags& flags,
                   console::Output& output) {
  if (flags.has('j')) {
    output.write(base::json_text({{"dry_run", flags.has('n')}, {"dropped", paths}}));
    return;
  }
  for (const std::string& path : paths) {
    output.line("{} {}", flags.has('n') ? "would drop" : "dropped", base::printable(path));
  }
}

void retain(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(with_long_flag(arguments, "json", 'j'), "h:d:w:noj", 0, 1);
  Scheduler& scheduler = open.housekeeper().scheduler();
  Schedule schedule = scheduler.schedule();
  const std::optional<Retention> old = schedule.retention;
  if (arguments.words.empty()) {
    output.line(
        "\tretain {}",
        old ? fmt::format("-h {} -d {} -w {}", old->hourly, old->daily, old->weekly) : "none");
    return;
  }
  schedule.retention.reset();
  if (arguments.words != console::Words{"none"}) {
    const Retention wanted{flags.number('h').value_or(0), flags.number('d').value_or(0),
                           flags.number('w').value_or(0)};
    if (!flags.operands().empty() || (wanted.hourly | wanted.daily | wanted.weekly) == 0) {
      arguments.fail_usage("say how many to keep; to drop them all, use snapclean 0");
    }
    FileSystem& system = open.system();
    std::set<std::string> unwanted =
        wanted.unwanted(system.snapshots().list(kSnapshotName), system.clock());
    if (!flags.has('n')) {
      open.require_not_halted();
      const std::vector<Snapshot> dropped = system.drop_snapshots(
          [&](const Snapshot& snapshot) { return unwanted.contains(snapshot.path); });
      unwanted.clear();
      std::ranges::transform(dropped, std::inserter(unwanted, unwanted.end()), &Snapshot::path);
    }
    print_dropped(unwanted, flags, output);
    schedule.retention = wanted;
  }
  if (flags.has('n') || flags.has('o')) {
    return;
  }
  scheduler.set_schedule(schedule);
  if (!flags.has('j')) {
    say_it_will_not_last(arguments, output);
  }
}

// The low epoch is always the oldest that is kept, so raising it means dropping snapshots.
void raise_low_epoch(FileSystem& file_system, Epoch low, bool forced, console::Output& output) {
  const auto is_older = [low](const Snapshot& snapshot) {
    return snapshot.epoch != Epoch::none && snapshot.epoch < low;
  };
  size_t count = 0;
  for (const std::string_view tree : {kArchiveName, kSnapshotName}) {
    for (const Snapshot& snapshot : file_system.snapshots().list(tree)) {
      if (is_older(snapshot)) {
        output.line("\t{}\tclri {}", number(snapshot.epoch), base::printable(snapshot.path));
        ++count;
      }
    }
  }
  output.line("\t{} snapshot{} found with epoch < {}", count, count == 1 ? "" : "s", number(low));
  if (count > 0 && !forced) {
    output.line("\tnot setting low epoch");
    return;
  }
  const char* flag = forced ? " -y" : "";
  output.line("\told: epoch{} {}", flag, number(file_system.super().epoch_low));
  file_system.drop_snapshots(is_older);
  output.line("\tnew: epoch{} {}", flag, number(file_system.super().epoch_low));
}

void epoch(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  FileSystem& file_system = open.system();
  const console::Flags flags(arguments, "ry", 0, 1);
  const Super super = file_system.super();
  std::optional<uint64_t> low;
  if (!flags.operands().empty()) {
    low = base::parse_number_in_any_base(flags.operands()[0]);
    if (!low || *low == 0 || *low > number(super.epoch_high)) {
      arguments.fail_usage(fmt::format("the low epoch must be 1 to {}", number(super.epoch_high)));
    }
  }
  output.line("\tlow {} hi {}", number(super.epoch_low), number(super.epoch_high));
  if (low) {
    open.require_not_halted();
    raise_low_epoch(file_system, Epoch{static_cast<uint32_t>(*low)}, flags.has('y'), output);
  }
}

void vac(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "", 1, 1);
  open.require_not_halted();
  output.line("vac:{}", open.system().archiver().vac(flags.operands()[0]).hex());
}

void print_last(OpenFileSystem& open, const console::Arguments& arguments,
                console::Output& output) {
  const console::Flags none(arguments, "");
  output.line("vac:{}", open.system().super().last.hex());
}

}  // namespace

void add_snapshot_commands(Server& server) {
  add_command(
      server,
      {"snap [-a [-w]] [-s source] [-d destination]",
       "Take a snapshot of /active and print its path",
       "A snapshot appears in /snapshot and lasts until it is dropped.\n"
       "-a takes an archive instead: it appears in /archive and stays in Venti until forgotten.\n"
       "-w waits until the archive is durable, and prints its score.\n"
       "-s takes it of another directory, or of a snapshot. -d gives it another path.",
       snap});
  add_command(server, {"snapclean [minutes]", "Drop temporary snapshots older than so many minutes",
                       "The default is snaptime's -t. snapclean 0 drops them all. Archives stay.",
                       snapclean});
  add_command(
      server,
      {"snaptime [-a hhmm] [-s minutes] [-t minutes]",
       "Show or set the schedule of snapshots and archives",
       "-a archives daily at that local time, -s takes a snapshot every so many minutes, and\n"
       "-t drops snapshots at that age. Each may be none.",
       snaptime});
  add_command(
      server,
      {"retain [-no] [--json] [-h hourly] [-d daily] [-w weekly] | none",
       "Thin the temporary snapshots, now and each hour",
       "It keeps the last snapshot of each of so many hours, days and weeks, and drops the rest.\n"
       "While it is set, snaptime's -t drops nothing. -o thins once, and -n only says what would "
       "go.",
       retain});
  add_command(
      server,
      {"epoch [[-ry] n]", "Show the low and high epochs, or raise the low one",
       "With n, lists the snapshots from before epoch n; -y drops the temporary ones and\n"
       "their directories, so -r adds nothing. An archive that is waiting is never dropped.",
       epoch});
  add_command(
      server,
      {"vac directory", "Print a score for one directory that is already in Venti",
       "Typically it is in /archive. venti unvac and plan9port's vacfs read the result.", vac});
  add_command(server,
              {"last", "Print the score of the last archive",
               "Before the first archive it is the zero score, vac:da39a3ee...", print_last});
}

}  // namespace fossil
