#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "console/arguments.h"
#include "console/output.h"

namespace console {

struct Command {
  std::string name;
  std::string usage;    // Starts with the name, as in "snap [-a] [-w]".
  std::string summary;  // One line.
  std::string help;     // Any number of further lines.

  // Fails by throwing base::Error. It may wait, and may run on several threads at once.
  std::function<void(const Arguments&, Output&)> handler;
};

// The commands of a console, which always include `help`. Thread-safe once all are added.
class CommandTable {
 public:
  CommandTable();
  CommandTable(const CommandTable&) = delete;
  CommandTable& operator=(const CommandTable&) = delete;

  void add(Command command);

  // What to tell whoever types `word`, which is no command here.
  void add_hint(const std::string& word, const std::string& hint) { hints_[word] = hint; }

  // Throws what the command throws, or `usage` if there is no such command. No words do nothing.
  void run(Words words, Output& output, Context& context) const;

  // What `help` prints under its list.
  void set_advice(std::string advice) { advice_ = std::move(advice); }

 private:
  const Command& find(const std::string& name) const;
  void help(const Arguments& arguments, Output& output) const;

  std::map<std::string, Command> commands_;
  std::map<std::string, std::string> hints_;
  std::string advice_;
};

}  // namespace console
