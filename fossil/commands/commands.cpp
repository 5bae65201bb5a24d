#include "fossil/commands/commands.h"

#include "base/at_end.h"
#include "base/text.h"
#include "console/script.h"

namespace fossil {

void add_all_commands(Server& server) {
  for (const std::string word : {"cat", "get", "put", "mount"}) {
    server.commands().add_hint(word, fmt::format("run fossilfs {} in a shell", word));
  }
  for (const char* word : {"exit", "quit"}) {
    server.commands().add_hint(word, "Ctrl-D leaves the console");
  }
  server.commands().add_hint("rm", "'remove' removes a file, and 'clri' a tree");
  console::add_script_commands(server.commands());
  add_listener_commands(server);
  add_protocol_commands(server);
  add_user_commands(server);
  add_file_system_commands(server);
  add_disk_commands(server);
  add_check_commands(server);
  add_snapshot_commands(server);
  add_past_commands(server);
  add_store_commands(server);
  add_file_commands(server);
  add_block_commands(server);
  server.commands().set_advice(
      "'help COMMAND' explains one. To get back a lost or damaged file, find its versions with\n"
      "'history /active/PATH', and give the one that you want to 'restore'.");
}

void add_server_command(Server& server, ServerCommand command) {
  std::string name = command.usage.substr(0, command.usage.find(' '));
  // By the time that a command has ended, the mounts show what it did.
  const auto run = [&server, handler = std::move(command.handler)](
                       const console::Arguments& arguments, console::Output& output) {
    const base::AtEnd settle([&server] { server.listeners().exports().changes().settle(); });
    handler(arguments, output);
  };
  server.commands().add({std::move(name), std::move(command.usage), std::move(command.summary),
                         std::move(command.help), run});
}

void add_command(Server& server, FileSystemCommand command) {
  const auto run = [&server, handler = std::move(command.handler)](
                       const console::Arguments& arguments, console::Output& output) {
    FileSystems& file_systems = server.file_systems();
    const std::string& name = arguments.context->subject;
    if (name != kAllName) {
      handler(*file_systems.find(name), arguments, output);
      return;
    }
    console::Words names;
    for (const std::shared_ptr<OpenFileSystem>& open : file_systems.all_open()) {
      names.push_back(open->name());
    }
    for_each_operand(names, output, [&](const std::string& each) {
      handler(*file_systems.find(each), arguments, output);
    });
  };
  add_server_command(
      server, {std::move(command.usage), std::move(command.summary), std::move(command.help), run});
}

void say_it_will_not_last(const console::Arguments& arguments, console::Output& output) {
  if (!arguments.context->at_start) {
    output.line("\tthis will not survive a restart, unless you also put it in the server's config");
  }
}

void show_progress(OpenFileSystem& open, uint64_t bytes, console::Output& output) {
  if (open.housekeeper().stop_token().stop_requested()) {
    base::fail(base::ErrorKind::unavailable, "the server is stopping");
  }
  output.progress(bytes);
}

console::Arguments with_long_flag(console::Arguments arguments, std::string_view name,
                                  char letter) {
  if (std::erase(arguments.words, fmt::format("--{}", name)) > 0) {
    arguments.words.insert(arguments.words.begin(), std::string{'-', letter});
  }
  return arguments;
}

void for_each_operand(const console::Words& operands, console::Output& output,
                      const std::function<void(const std::string&)>& work) {
  std::optional<base::Error> last;
  for (const std::string& operand : operands) {
    try {
      work(operand);
    } catch (const base::Error& error) {
      if (last) {
        output.line("{}", base::printable(last->what()));
      }
      const std::string_view message = error.what();
      last = message.starts_with(operand)
                 ? error
                 : base::Error(error.kind(), fmt::format("{}: {}", operand, message));
    }
  }
  if (last) {
    throw base::Error(*last);
  }
}

std::string shown(const std::string& word) {
  return base::printable(console::quote(word));
}

}  // namespace fossil
