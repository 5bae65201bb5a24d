#include "base/log.h"

#include <array>
#include <cstdio>
#include <string>

#include <fmt/core.h>

#include "base/text.h"

namespace base {

void StandardErrorLog::write(Level level, std::string_view message) {
  if (level < least_) {
    return;
  }
  constexpr std::array kLevelNames{"info", "warning", "error"};
  const std::string line =
      fmt::format("{} {}: {}\n", format_time(clock_.local_time(clock_.now_seconds()), "%F %T"),
                  kLevelNames.at(static_cast<size_t>(level)), printable(message));
  // A log that nobody reads any more must not stop the server, so the result is ignored.
  std::fputs(line.c_str(), stderr);
}

}  // namespace base
