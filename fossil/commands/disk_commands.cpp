#include "base/text.h"
#include "fossil/check/check.h"
#include "fossil/commands/commands.h"

namespace fossil {
namespace {

std::string with_commas(uint64_t value) {
  std::string digits = std::to_string(value);
  for (size_t end = digits.size(); end > 3; end -= 3) {
    digits.insert(end - 3, ",");
  }
  return digits;
}

void df(FileSystem& file_system, console::Output& output) {
  if (!file_system.volume().read_only()) {
    file_system.reclaimer().run();
  }
  const SpaceUsage usage = read_space_usage(file_system.volume());
  const auto bytes = [&](uint64_t blocks) { return with_commas(blocks * usage.block_size); };
  output.line("\tmain: {} used + {} free = {} ({:.1f}% used)", bytes(usage.used_blocks),
              bytes(usage.free_blocks()), bytes(usage.total_blocks),
              100.0 * usage.used_blocks / usage.total_blocks);
}

void lowspace(SpaceKeeper& keeper, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(arguments, "a:s:");
  LowSpacePolicy policy = keeper.policy();
  if (arguments.words.empty()) {
    output.line("\tlowspace -a {} -s {}", policy.archives ? "on" : "off",
                policy.drops_snapshots ? "on" : "off");
    return;
  }
  const auto update = [&](char flag, bool& setting) {
    const std::string text = flags.value(flag).value_or(setting ? "on" : "off");
    if (text != "on" && text != "off") {
      arguments.fail_usage(fmt::format("'{}' is neither on nor off", text));
    }
    setting = text == "on";
  };
  update('a', policy.archives);
  update('s', policy.drops_snapshots);
  keeper.set_policy(policy);
}

}  // namespace

void check_and_report(FileSystem& file_system, console::Output& output) {
  const CheckReport report = check(file_system.volume());
  for (const std::string& problem : report.problems) {
    output.line("{}", base::printable(problem));
  }
  if (!report.is_clean()) {
    base::fail(base::ErrorKind::damaged, "check found {} problem{}, with {} blocks leaked",
               report.problem_count, report.problem_count == 1 ? "" : "s", report.leaked_blocks);
  }
  output.line("clean: {} blocks in use, all accounted for", report.used_blocks);
}

void add_disk_commands(console::CommandTable& table, FileSystem& file_system) {
  table.add({"sync", "sync", "Make every change durable, and put it in place on the disk", "",
             [&](const auto& arguments, auto& output) {
               const console::Flags none(arguments, "");
               const size_t blocks = file_system.volume().dirty_blocks();
               file_system.volume().checkpoint();
               output.line("\tmain sync: wrote {} blocks", blocks);
             }});
  table.add({"df", "df", "Show how much of the disk is in use, in bytes",
             "What has been archived lives in Venti and does not count.",
             [&](const auto& arguments, auto& output) {
               const console::Flags none(arguments, "");
               df(file_system, output);
             }});
  table.add({"check", "check", "Check labels, epochs, reachability, leaks and directories",
             "It changes nothing. Writers wait while it runs.",
             [&](const auto& arguments, auto& output) {
               const console::Flags none(arguments, "");
               check_and_report(file_system, output);
             }});
  table.add({"lowspace", "lowspace [-a on|off] [-s on|off]",
             "Show or set what the server does when the disk runs low",
             "-a takes an archive, which moves files to Venti. -s then drops the oldest temporary\n"
             "snapshots if they still fill the disk. Both are on at first, and both need a Venti.",
             [&](const auto& arguments, auto& output) {
               lowspace(file_system.space_keeper(), arguments, output);
             }});
}

}  // namespace fossil
