#include "base/json.h"
#include "base/text.h"
#include "fossil/commands/commands.h"
#include "fossil/history/diff.h"
#include "fossil/history/versions.h"

namespace fossil {
namespace {

void history(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(with_long_flag(arguments, "json", 'j'), "j", 1, 1);
  const std::vector<Version> versions = versions_of(open.system(), flags.operands()[0]);
  if (versions.empty() && !flags.operands()[0].starts_with("/active/")) {
    base::fail(base::ErrorKind::not_found,
               "{} is in no snapshot; give the path within the server, which starts with /active",
               flags.operands()[0]);
  }
  if (versions.empty()) {
    base::fail(base::ErrorKind::not_found,
               "{} is in no snapshot, no archive and not in /active; 'diff SNAPSHOT /active' lists "
               "what has gone",
               flags.operands()[0]);
  }
  base::Json listing = base::Json::array();
  for (const Version& version : versions) {
    if (flags.has('j')) {
      listing.push_back(
          {{"time", version.modified_seconds}, {"size", version.size}, {"path", version.path}});
    } else {
      const std::tm time = open.system().clock().local_time(version.modified_seconds);
      output.line("{} {:>12} {}", base::format_time(time, "%F %T"), version.size,
                  base::printable(version.path));
    }
  }
  output.write(flags.has('j') ? base::json_text(listing) : "");
}

void print_diff(OpenFileSystem& open, const console::Arguments& arguments,
                console::Output& output) {
  const console::Flags flags(with_long_flag(arguments, "json", 'j'), "j", 2, 2);
  FileSystem& system = open.system();
  const NodePointer before = system.find(flags.operands()[0]);
  const NodePointer after = system.find(flags.operands()[1]);
  std::string_view separator = "[";
  diff(system, before, after, [&](const Difference& difference) {
    const std::string change(1, static_cast<char>(difference.kind));
    if (flags.has('j')) {
      output.write(std::exchange(separator, ","));
      output.write(base::json_text({{"change", change}, {"path", difference.path}}));
    } else {
      output.line("{} {}", change, base::printable(difference.path));
    }
    return !open.housekeeper().stop_token().stop_requested();
  });
  if (flags.has('j')) {
    output.line("{}]", separator == "[" ? "[" : "");
  }
}

void restore(OpenFileSystem& open, const console::Arguments& arguments, console::Output& output) {
  const console::Flags flags(with_long_flag(arguments, "force", 'f'), "f", 1, 2);
  open.require_not_halted();
  const console::Words& paths = flags.operands();
  const RestoreRequest request{paths[0], paths.size() > 1 ? std::optional(paths[1]) : std::nullopt,
                               flags.has('f')};
  const Restored restored = open.restorer().restore(request, open.housekeeper().stop_token());
  output.line("{}", base::printable(restored.path));
  if (restored.replaced_at) {
    output.line("what was there before is in {}", base::printable(*restored.replaced_at));
  }
}

}  // namespace

void add_past_commands(Server& server) {
  add_command(
      server,
      {"history [--json] path", "List each version of a file, also of one that was deleted",
       "Each line has the time of its last change, its size, and a path to give to restore.\n"
       "For example: history /active/notes.txt",
       history});
  add_command(
      server,
      {"diff [--json] old new", "List what differs between two snapshots, archives or directories",
       "+ is added, - is removed, and M has other contents, mode, owners or attributes.\n"
       "For example, with a path from 'ls /snapshot': diff /snapshot/2026/0301/0900 /active",
       print_diff});
  add_command(server,
              {"restore [-f] from [to]", "Bring a file or a tree back into /active",
               "from is a path in a snapshot or an archive, or vac:SCORE, or vac:SCORE/PATH.\n"
               "to is under /active, and is by default where the file was.\n"
               "-f replaces what is there, after taking a snapshot that keeps it.\n"
               "For example: restore /snapshot/2026/0301/0900/notes.txt",
               restore});
}

}  // namespace fossil
