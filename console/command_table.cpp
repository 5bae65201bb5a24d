#include "console/command_table.h"

#include <algorithm>

#include "base/error.h"
#include "base/spelling.h"

namespace console {

CommandTable::CommandTable() {
  add({"help", "help [COMMAND]", "List the commands, or explain one", "",
       [this](const Arguments& arguments, Output& output) { help(arguments, output); }});
}

void CommandTable::add(Command command) {
  base::invariant(!commands_.contains(command.name), "each command has a name of its own");
  Command& slot = commands_[command.name];
  slot = std::move(command);
}

void CommandTable::run(Words words, Output& output, Context& context) const {
  if (words.empty()) {
    return;
  }
  const Command& command = find(words.front());
  words.erase(words.begin());
  command.handler({std::move(words), command.usage, &context}, output);
}

const Command& CommandTable::find(const std::string& name) const {
  if (const auto found = commands_.find(name); found != commands_.end()) {
    return found->second;
  }
  Words names;
  for (const auto& [known, command] : commands_) {
    names.push_back(known);
  }
  std::string advice = "'help' lists the commands";
  if (const auto hint = hints_.find(name); hint != hints_.end()) {
    advice = hint->second;
  } else if (const std::optional<std::string> meant = base::likely_meant(name, names)) {
    advice = fmt::format("did you mean '{}'?", *meant);
  }
  base::fail(base::ErrorKind::usage, "unknown command '{}'; {}", name, advice);
}

void CommandTable::help(const Arguments& arguments, Output& output) const {
  const Flags flags(arguments, "", 0, 1);
  if (!flags.operands().empty()) {
    const Command& command = find(flags.operands().front());
    output.line("usage: {}\n{}", command.usage, command.summary);
    if (!command.help.empty()) {
      output.line("\n{}", command.help.substr(0, command.help.find_last_not_of('\n') + 1));
    }
    return;
  }
  size_t width = 0;
  for (const auto& [name, command] : commands_) {
    width = std::max(width, name.size());
  }
  for (const auto& [name, command] : commands_) {
    output.line("{:{}}  {}", name, width, command.summary);
  }
  if (!advice_.empty()) {
    output.line("\n{}", advice_);
  }
}

}  // namespace console
