#include "console/script.h"

#include "base/text.h"
#include "base/text_file.h"

namespace console {

std::vector<std::string> run_script(const CommandTable& commands, const std::string& path,
                                    Output& output) {
  std::vector<std::string> errors;
  size_t number = 0;
  for (const std::string& line : base::read_lines(path)) {
    ++number;
    try {
      commands.run_line(line, output);
    } catch (const std::exception& error) {
      errors.push_back(base::printable(fmt::format("{}:{}: {}", path, number, error.what())));
    }
  }
  return errors;
}

}  // namespace console
