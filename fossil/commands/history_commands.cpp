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

void snap(FileSystem& file_system, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "aw");
  if (flags.has('w') && !flags.has('a')) {
    arguments.fail_usage("-w waits for an archive, so it needs -a");
  }
  const Snapshot snapshot =
      flags.has('a') ? file_system.take_archive() : file_system.take_snapshot();
  output.line("{}", snapshot.path);
  if (!flags.has('w')) {
    return;
  }
  try {
    output.line("archive vac:{}", file_system.archiver().send_through(snapshot).hex());
  } catch (const base::Error& error) {
    base::fail(error.kind(), "{} stays queued, but is not in Venti yet: {}", snapshot.path,
               error.what());
  }
}

void snapclean(FileSystem& file_system, const Scheduler& scheduler, int64_t now_seconds,
               const console::Arguments& arguments) {
  const console::Flags flags(arguments, "", 0, 1);
  const std::optional<int64_t> minutes = flags.operands().empty()
                                             ? scheduler.schedule().snapshot_lifetime_minutes
                                             : parse_minutes(arguments, flags.operands()[0], 0);
  if (!minutes) {
    arguments.fail_usage("snaptime sets no timeout, so give one");
  }
  file_system.drop_snapshots([&](const Snapshot& snapshot) {
    return *minutes == 0 || snapshot.time_seconds <= now_seconds - *minutes * 60;
  });
}

void print_schedule(const Schedule& schedule, console::Output& output) {
  const auto shown = [](const std::optional<int64_t>& minutes) {
    return minutes ? std::to_string(*minutes) : "none";
  };
  const std::optional<int64_t> archive = schedule.archive_minute_of_day;
  output.line("\tsnaptime -a {} -s {} -t {}",
              archive ? fmt::format("{:02}{:02}", *archive / 60, *archive % 60) : "none",
              shown(schedule.snapshot_interval_minutes), shown(schedule.snapshot_lifetime_minutes));
}

void snaptime(const FileSystem& file_system, Scheduler& scheduler,
              const console::Arguments& arguments, console::Output& output) {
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
  if (schedule.archive_minute_of_day && !file_system.has_venti()) {
    schedule.archive_minute_of_day.reset();
    output.line("no archive is scheduled: this server has no Venti");
  }
  scheduler.set_schedule(schedule);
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

void epoch(FileSystem& file_system, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "ry", 0, 1);
  const Super super = file_system.super();
  std::optional<uint64_t> low;
  if (!flags.operands().empty()) {
    low = base::parse_number(flags.operands()[0]);
    if (!low || *low == 0 || *low > number(super.epoch_high)) {
      arguments.fail_usage(fmt::format("the low epoch must be 1 to {}", number(super.epoch_high)));
    }
  }
  output.line("\tlow {} hi {}", number(super.epoch_low), number(super.epoch_high));
  if (low) {
    raise_low_epoch(file_system, Epoch{static_cast<uint32_t>(*low)}, flags.has('y'), output);
  }
}

}  // namespace

void add_history_commands(console::CommandTable& table, FileSystem& file_system,
                          Scheduler& scheduler, const base::Clock& clock) {
  table.add({"snap", "snap [-a [-w]]", "Take a snapshot of /active and print its path",
             "A snapshot appears in /snapshot and lasts until it is dropped.\n"
             "-a takes an archive instead: it appears in /archive and is kept in Venti for good.\n"
             "-w waits until the archive is durable, and prints its score.",
             [&](const auto& arguments, auto& output) { snap(file_system, arguments, output); }});
  table.add({"snapclean", "snapclean [minutes]",
             "Drop temporary snapshots older than so many minutes",
             "The default is snaptime's -t. snapclean 0 drops them all. Archives stay.",
             [&](const auto& arguments, auto& /*output*/) {
               snapclean(file_system, scheduler, clock.now_seconds(), arguments);
             }});
  table.add(
      {"snaptime", "snaptime [-a hhmm] [-s minutes] [-t minutes]",
       "Show or set the schedule of snapshots and archives",
       "-a archives daily at that local time, -s takes a snapshot every so many minutes, and\n"
       "-t drops snapshots at that age. Each may be none. To last, it must be in config.",
       [&](const auto& arguments, auto& output) {
         snaptime(file_system, scheduler, arguments, output);
       }});
  table.add({"epoch", "epoch [[-ry] n]", "Show the low and high epochs, or raise the low one",
             "With n, lists the snapshots from before epoch n; -y drops the temporary ones and\n"
             "their directories, so -r adds nothing. An archive that is waiting is never dropped.",
             [&](const auto& arguments, auto& output) { epoch(file_system, arguments, output); }});
  table.add({"vac", "vac directory", "Print a score for one directory that is already in Venti",
             "Typically it is in /archive. venti unvac and plan9port's vacfs read the result.",
             [&](const auto& arguments, auto& output) {
               const console::Flags flags(arguments, "", 1, 1);
               output.line("vac:{}", file_system.archiver().vac(flags.operands()[0]).hex());
             }});
  table.add({"last", "last", "Print the score of the last archive",
             "Before the first archive it is the zero score, vac:da39a3ee...",
             [&](const auto& arguments, auto& output) {
               const console::Flags none(arguments, "");
               output.line("vac:{}", file_system.super().last.hex());
             }});
}

}  // namespace fossil
