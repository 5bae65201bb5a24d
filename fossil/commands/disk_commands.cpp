#include "fossil/commands/commands.h"
#include "fossil/commands/status.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

std::string with_commas(uint64_t value) {
  std::string digits = std::to_string(value);
  for (size_t end = digits.size(); end > 3; end -= 3) {
    digits.insert(end - 3, ",");
  }
  return digits;
}

void sync_disk(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags none(arguments, "");
  const size_t blocks = open.system().volume().dirty_blocks();
  open.system().volume().checkpoint();
  output.line("\t{} sync: wrote {} blocks", open.name(), blocks);
}

void df(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags none(arguments, "");
  FileSystem& file_system = open.system();
  const bool takes_writes =
      !file_system.volume().read_only() && file_system.volume().statistics().failure.empty();
  if (takes_writes && !open.is_halted()) {
    file_system.block_freer().run();
  }
  const SpaceUsage usage = read_space_usage(file_system.volume());
  const auto bytes = [&](uint64_t blocks) { return with_commas(blocks * usage.block_size); };
  output.line("\t{}: {} used + {} free = {} ({:.1f}% used)", open.name(), bytes(usage.used_blocks),
              bytes(usage.free_blocks()), bytes(usage.total_blocks),
              100.0 * usage.used_blocks / usage.total_blocks);
}

void lowspace(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  SpaceKeeper& keeper = open.system().space_keeper();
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
  say_it_will_not_last(arguments, output);
}

// Programs that poll the JSON or the metrics are nobody who has seen it.
void note_drops_as_seen(Server& server, const Status& status) {
  for (const FileSystemStatus& shown : status.file_systems) {
    if (shown.dropped_for_space == 0 || shown.read_only || shown.halted) {
      continue;
    }
    const std::shared_ptr<OpenFileSystem> open = server.file_systems().find(shown.name);
    if (open->system().volume().statistics().failure.empty()) {
      open->system().volume().run_unsynced([&](Transaction& transaction) {
        const uint64_t count = read_counter(transaction, Counter::dropped_for_space);
        set_counter(transaction, Counter::dropped_for_space,
                    static_cast<uint32_t>(count - std::min(count, shown.dropped_for_space)));
      });
    }
  }
}

void print_status(Server& server, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(with_long_flag(arguments, "json", 'j'), "j");
  const Status status = Status::of(server);
  output.write(flags.has('j') ? status.json() : status.text());
  if (!flags.has('j')) {
    note_drops_as_seen(server, status);
  }
}

}  // namespace

void add_disk_commands(Server& server) {
  add_command(server, {"sync", "Make every change durable, and put it in place on the disk", "",
                       sync_disk});
  add_command(server, {"df", "Show how much of the disk is in use, in bytes",
                       "What has been archived lives in Venti and does not count.", df});
  add_command(server, {"halt", "Write everything out, and make writers wait until unhalt",
                       "Readers go on, and so do the console's own commands for files and blocks.",
                       [](OpenFileSystem& open, const auto& arguments, auto& /*output*/) {
                         const console::Flags none(arguments, "");
                         open.halt();
                       }});
  add_command(server, {"unhalt", "Let writers go on after halt", "",
                       [](OpenFileSystem& open, const auto& arguments, auto& /*output*/) {
                         const console::Flags none(arguments, "");
                         open.unhalt();
                       }});
  add_command(
      server,
      {"lowspace [-a on|off] [-s on|off]",
       "Show or set what the server does when the disk runs low",
       "-a takes an archive, which moves files to Venti. -s then drops the oldest temporary\n"
       "snapshots if they still fill the disk. Both are on at first, and both need a Venti.",
       lowspace});
  add_server_command(
      server,
      {"status [--json]", "Show health, space, snapshots, archives, Venti and load", "",
       [&](const auto& arguments, auto& output) { print_status(server, arguments, output); }});
}

}  // namespace fossil
