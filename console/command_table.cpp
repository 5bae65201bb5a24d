#include "console/command_table.h"

#include <algorithm>
#include <numeric>

#include "base/error.h"

namespace console {
namespace {

// How many letters must be added, dropped or replaced to turn one word into the other.
size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replacing = diagonal + (letter == to[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replacing, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

// A suggestion helps only if something of what was typed is left in it.
bool resembles(std::string_view typed, std::string_view name) {
  const size_t distance = edit_distance(typed, name);
  return (distance <= 2 && distance < std::max(typed.size(), name.size())) ||
         (typed.size() > 1 && (name.starts_with(typed) || typed.starts_with(name)));
}

}  // namespace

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
  std::string advice = "'help' lists the commands";
  size_t nearest = SIZE_MAX;
  for (const auto& [candidate, command] : commands_) {
    const size_t distance = edit_distance(name, candidate);
    if (distance < nearest && resembles(name, candidate)) {
      nearest = distance;
      advice = fmt::format("did you mean '{}'?", candidate);
    }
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
