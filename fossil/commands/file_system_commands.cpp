#include <filesystem>

#include "fossil/commands/commands.h"

namespace fossil {
namespace {

const std::string& one_name(const console::Arguments& arguments) {
  if (arguments.context->subject == kAllName) {
    arguments.fail_usage("this cannot be applied to all");
  }
  return arguments.context->subject;
}

void fsys(Server& server, const console::Arguments& arguments, console::Output& output) {
  const console::Words& words = arguments.words;
  if (words.empty()) {
    for (const FileSystems::Configured& each : server.file_systems().configured()) {
      output.line("\t{}", each.name);
    }
  } else if (words.size() == 1) {
    if (words[0] != kAllName) {
      server.file_systems().find(words[0]);
    }
    arguments.context->subject = words[0];
  } else if (words[1] == "fsys") {
    arguments.fail_usage("fsys takes one name");
  } else {
    console::Context context = *arguments.context;
    context.subject = words[0];
    server.commands().run({words.begin() + 1, words.end()}, output, context);
  }
}

void config(Server& server, const console::Arguments& arguments) {
  const console::Flags flags(arguments, "", 0, 1);
  const bool names_disk = !flags.operands().empty() && flags.operands()[0] != "*";
  const std::optional<std::string> disk =
      names_disk ? flags.operands()[0] : server.options().startup_disk;
  if (!disk) {
    arguments.fail_usage("name the disk, since the server was started without -f");
  }
  server.file_systems().configure(one_name(arguments), std::filesystem::absolute(*disk));
}

void choose_venti(FileSystems& file_systems, const console::Arguments& arguments,
                  console::Output& output) {
  const console::Flags flags(arguments, "", 0, 1);
  if (flags.operands().empty()) {
    output.line("\tventi {}", shown(file_systems.venti_of(one_name(arguments))));
  } else {
    file_systems.set_venti(one_name(arguments), flags.operands()[0]);
  }
}

void open_file_system(Server& server, const console::Arguments& arguments,
                      console::Output& output) {
  const console::Flags flags(arguments, "APVWarc:");
  OpenFlags wanted{
      {flags.has('A'), flags.has('P'), flags.has('W')}, flags.has('r'), flags.has('V')};
  if (const std::optional<uint64_t> blocks = flags.number('c');
      blocks && (*blocks == 0 || *blocks > UINT32_MAX)) {
    arguments.fail_usage("-c needs a number of blocks");
  } else if (blocks && !server.options().cache_is_fixed) {
    wanted.cache_bytes = std::max(*blocks * kDefaultBlockSize, base::kMiB);
  }
  server.file_systems().open(one_name(arguments), wanted);
  if (server.file_systems().is_started()) {
    server.serve_own_store();
  }
  for (const base::Address& address : server.listeners().addresses()) {
    if (const auto warning = warning_about_trusting(address); warning && flags.has('A')) {
      output.line("warning: {}", *warning);
    }
  }
  say_it_will_not_last(arguments, output);
}

void printconfig(const FileSystems& file_systems, const console::Arguments& arguments,
                 console::Output& output) {
  const console::Flags none(arguments, "");
  for (const FileSystems::Configured& each : file_systems.configured()) {
    output.line("\tfsys {} config {}", shown(each.name), shown(each.disk));
    if (each.venti) {
      output.line("\tfsys {} venti {}", shown(each.name), shown(*each.venti));
    }
  }
}

}  // namespace

void add_file_system_commands(Server& server) {
  FileSystems& file_systems = server.file_systems();
  add_server_command(
      server,
      {"fsys [name [command ...]]", "List the file systems, choose one, or run a command on one",
       "The choice is this console's own, and starts as main. The name all means each in turn.\n"
       "To add one: fsys NAME config DISK, then perhaps fsys NAME venti ADDRESS, then fsys NAME "
       "open.",
       [&](const auto& arguments, auto& output) { fsys(server, arguments, output); }});
  add_server_command(
      server,
      {"config [disk]", "After fsys NAME: say which disk that file system is on",
       "Without a disk, or with *, it is the one given to serve -f. fossilfs format makes disks.",
       [&](const auto& arguments, auto& /*output*/) { config(server, arguments); }});
  add_server_command(
      server, {"venti [address|s3://bucket/prefix|embedded|none]",
               "Show or set where a file system's archives go",
               "Set it before open. In config, this is also where serve --venti is remembered.\n"
               "A connection that is lost is dialed again without being asked.",
               [&](const auto& arguments, auto& output) {
                 choose_venti(file_systems, arguments, output);
               }});
  add_server_command(
      server,
      {"open [-APVWar] [-c ncache]", "After fsys NAME: open that file system and serve it",
       "-A believes clients' names on plain TCP. -P waives permissions. -W lets anyone change any\n"
       "file's owner, group and mode. -V uses no Venti. -r opens it read-only. -c is the cache's\n"
       "size in blocks of 8 KiB. -a changes nothing, since reading never sets access times.",
       [&](const auto& arguments, auto& output) { open_file_system(server, arguments, output); }});
  add_server_command(
      server, {"close", "Write a file system out and let go of its disk",
               "No client may be attached to it.", [&](const auto& arguments, auto& /*output*/) {
                 const console::Flags none(arguments, "");
                 file_systems.close(one_name(arguments));
               }});
  add_server_command(server, {"unconfig", "After fsys NAME: forget a file system that is closed",
                              "", [&](const auto& arguments, auto& /*output*/) {
                                const console::Flags none(arguments, "");
                                file_systems.unconfigure(one_name(arguments));
                              }});
  add_server_command(server, {"printconfig", "Print the config and venti lines of each file system",
                              "", [&](const auto& arguments, auto& output) {
                                printconfig(file_systems, arguments, output);
                              }});
}

}  // namespace fossil
