#pragma once

#include <string_view>

#include "base/clock.h"

namespace base {

enum class Level { info, warning, error };

// Where background work reports what no caller is waiting to hear. Thread-safe.
class Log {
 public:
  virtual ~Log() = default;

  virtual void write(Level level, std::string_view message) = 0;

  void info(std::string_view message) { write(Level::info, message); }
  void warning(std::string_view message) { write(Level::warning, message); }
  void error(std::string_view message) { write(Level::error, message); }
};

// Writes one line per message to standard error, with its time and level.
class StandardErrorLog final : public Log {
 public:
  StandardErrorLog(const Clock& clock, Level least) : clock_(clock), least_(least) {}

  void write(Level level, std::string_view message) override;

 private:
  const Clock& clock_;
  Level least_;
};

}  // namespace base
