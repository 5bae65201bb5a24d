#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "console/context.h"
#include "console/words.h"

namespace console {

// What a command was given.
struct Arguments {
  Words words;  // After the command's name.
  std::string_view usage;
  Context* context = nullptr;  // Set whenever a table runs the command.

  // Throws `usage`, with the problem and then the usage line.
  [[noreturn]] void fail_usage(std::string_view problem) const;
};

// Flags as Plan 9 reads them: `-a -w` or `-aw`, `-s 60` or `-s60`. They end at the first other word
// or at `--`. Every mistake throws `usage` with the usage line.
class Flags {
 public:
  // `letters` lists the flags, with a colon after each that takes a value, as in "aws:".
  Flags(Arguments arguments, std::string_view letters, size_t min_operands = 0,
        size_t max_operands = 0);

  bool has(char flag) const { return values_.contains(flag); }

  // The last one given.
  std::optional<std::string> value(char flag) const;
  std::optional<uint64_t> number(char flag) const;

  // The words after the flags.
  const Words& operands() const { return operands_; }

 private:
  size_t read_cluster(size_t index, std::string_view letters);

  Arguments arguments_;
  std::map<char, std::string> values_;
  Words operands_;
};

}  // namespace console
