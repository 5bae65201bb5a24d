#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace base {

constexpr int kExitSuccess = 0;
constexpr int kExitFailure = 1;
constexpr int kExitUsage = 2;

// One subcommand's flags and action. The variables given must live until the action has run.
// It wraps CLI11, which is too slow to compile to include in every command's file.
class Subcommand {
 public:
  // `names` is like "-d,--dir". A command that takes -h for itself has only --help.
  void flag(const std::string& names, bool& value, const std::string& help);
  void option(const std::string& names, const std::string& value_name,
              std::optional<std::string>& value, const std::string& help);
  void repeated_option(const std::string& names, const std::string& value_name,
                       std::vector<std::string>& values, const std::string& help);

  void operand(const std::string& name, std::string& value, const std::string& help);
  void optional_operand(const std::string& name, std::optional<std::string>& value,
                        const std::string& help);
  void operands(const std::string& name, std::vector<std::string>& values, const std::string& help);

  // Like `operands`, but everything after the first is taken as it is, even if it looks like a
  // flag.
  void trailing_words(const std::string& name, std::vector<std::string>& values,
                      const std::string& help);

  // Returns the exit status, or throws base::Error.
  void action(std::function<int()> action);

 private:
  friend class CommandLine;

  Subcommand(CLI::App& app, std::function<int()>& chosen) : app_(app), chosen_(chosen) {}

  CLI::App& app_;
  std::function<int()>& chosen_;
};

// A program made of subcommands.
class CommandLine {
 public:
  CommandLine(const std::string& program, const std::string& description,
              const std::string& example);
  ~CommandLine();

  Subcommand add(const std::string& name, const std::string& summary, const std::string& example);

  // For whoever gives a subcommand that is like none.
  void set_advice(const std::string& advice) { advice_ = "; " + advice; }

  // Runs the subcommand asked for, reports any error on standard error, and returns the exit
  // status.
  int run(int argument_count, const char* const* arguments);

 private:
  [[noreturn]] void fail_to_parse(const std::string& first, const std::string& reason) const;
  int parse_and_run(int argument_count, const char* const* arguments);

  std::string advice_;
  std::unique_ptr<CLI::App> app_;
  std::function<int()> chosen_;
};

// Writes to standard output. Throws if that fails, since a result cut short must not pass for
// whole.
void write_output(std::string_view text);

}  // namespace base
