#include "base/command_line.h"

#include <algorithm>
#include <cstdio>
#include <filesystem>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "base/error.h"
#include "base/interruption.h"
#include "base/spelling.h"
#include "base/text.h"

namespace base {
namespace {

std::string example_footer(const std::string& example) {
  return "Example:\n  " + example;
}

// CLI11 would read an operand like "[a,b]" as a list. A final NUL, which no argument has, stops it.
std::string shielded(std::string argument) {
  if (argument.starts_with('[') && argument.ends_with(']')) {
    argument += '\0';
  }
  return argument;
}

std::string unshielded(const std::string& argument) {
  return argument.substr(0, argument.find('\0'));
}

template <typename Value>
std::function<void(const std::string&)> store_in(Value& value) {
  return [&value](const std::string& given) { value = unshielded(given); };
}

CLI::callback_t store_all_in(std::vector<std::string>& values) {
  return [&values](const CLI::results_t& given) {
    std::ranges::transform(given, std::back_inserter(values), unshielded);
    return true;
  };
}

void yield_short_help_flag(CLI::App& app, const std::string& names) {
  if (names == "-h" || names.starts_with("-h,")) {
    app.set_help_flag("--help", "Print this help");
  }
}

}  // namespace

void Subcommand::flag(const std::string& names, bool& value, const std::string& help) {
  yield_short_help_flag(app_, names);
  app_.add_flag(names, value, help);
}

void Subcommand::option(const std::string& names, const std::string& value_name,
                        std::optional<std::string>& value, const std::string& help) {
  yield_short_help_flag(app_, names);
  app_.add_option_function<std::string>(names, store_in(value), help)
      ->type_name(value_name)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
}

void Subcommand::repeated_option(const std::string& names, const std::string& value_name,
                                 std::vector<std::string>& values, const std::string& help) {
  yield_short_help_flag(app_, names);
  app_.add_option(names, store_all_in(values), help)
      ->type_name(value_name)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
}

void Subcommand::operand(const std::string& name, std::string& value, const std::string& help) {
  app_.add_option_function<std::string>(name, store_in(value), help)->type_name("")->required();
}

void Subcommand::optional_operand(const std::string& name, std::optional<std::string>& value,
                                  const std::string& help) {
  app_.add_option_function<std::string>(name, store_in(value), help)->type_name("");
}

void Subcommand::operands(const std::string& name, std::vector<std::string>& values,
                          const std::string& help) {
  app_.add_option(name, store_all_in(values), help)
      ->type_name("")
      ->expected(1, -1)
      ->allow_extra_args();
}

void Subcommand::trailing_words(const std::string& name, std::vector<std::string>& values,
                                const std::string& help) {
  operands(name, values, help);
  app_.positionals_at_end();
}

void Subcommand::action(std::function<int()> action) {
  app_.callback([&chosen = chosen_, action = std::move(action)] { chosen = action; });
}

CommandLine::CommandLine(const std::string& program, const std::string& description,
                         const std::string& example)
    : app_(std::make_unique<CLI::App>(description, program)) {
  app_->set_help_flag("-h,--help", "Print this help");
  app_->set_version_flag("--version", program + " " FOSSILFS_VERSION);
  app_->footer(example_footer(example));
  app_->require_subcommand(0, 1);
}

CommandLine::~CommandLine() = default;

Subcommand CommandLine::add(const std::string& name, const std::string& summary,
                            const std::string& example) {
  return {*app_->add_subcommand(name, summary)->footer(example_footer(example)), chosen_};
}

int CommandLine::run(int argument_count, const char* const* arguments) {
  const auto complain = [this](const std::string& message) {
    print_error("{}: {}\n", app_->get_name(), printable(message));
  };
  int status = kExitFailure;
  try {
    status = parse_and_run(argument_count, arguments);
  } catch (const Error& error) {
    complain(error.what());
    status = error.kind() == ErrorKind::usage ? kExitUsage : kExitFailure;
  } catch (const std::filesystem::filesystem_error& error) {
    complain(fmt::format("cannot use {}: {}", error.path1().native(), error.code().message()));
  } catch (const std::exception& error) {
    complain(error.what());
  }
  die_if_interrupted();
  return status;
}

void CommandLine::fail_to_parse(const std::string& first, const std::string& reason) const {
  const std::string& program = app_->get_name();
  std::vector<std::string> names;
  for (const CLI::App* command : app_->get_subcommands([](const CLI::App*) { return true; })) {
    names.push_back(command->get_name());
    if (command->get_name() == first) {
      fail(ErrorKind::usage, "{}; see {} {} --help", reason, program, first);
    }
  }
  if (first.starts_with('-')) {
    fail(ErrorKind::usage, "{}; flags go after the subcommand; see {} --help", reason, program);
  }
  const std::optional<std::string> meant = likely_meant(first, names);
  fail(ErrorKind::usage, "there is no subcommand '{}'; {}", first,
       meant ? fmt::format("did you mean '{}'?", *meant)
             : fmt::format("see {} --help{}", program, advice_));
}

int CommandLine::parse_and_run(int argument_count, const char* const* arguments) {
  std::vector<std::string> last_first;
  for (int index = argument_count - 1; index > 0; --index) {
    last_first.push_back(shielded(arguments[index]));
  }
  if (!last_first.empty() && last_first.back() == "help") {
    // Only the subcommand's name stays, or one that takes any words would run with them.
    last_first = {"--help"};
    if (argument_count > 2) {
      last_first.push_back(shielded(arguments[2]));
    }
  }
  try {
    app_->parse(last_first);
  } catch (const CLI::Success& request) {
    return app_->exit(request);
  } catch (const CLI::ParseError& error) {
    fail_to_parse(arguments[1], error.what());
  }
  if (!chosen_) {
    print_error("{}", app_->help());
    return kExitUsage;
  }
  return chosen_();
}

void write_output(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    fail_system("cannot write to", "standard output");
  }
}

}  // namespace base
