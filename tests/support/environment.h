#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tests/support/testing.h"

namespace tests {

// Sets a variable for this process and its children, for as long as it lives. No other thread may
// be reading the environment when it is made or goes.
class ScopedVariable {
 public:
  ScopedVariable(std::string name, const std::string& value);
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;
  ~ScopedVariable();

 private:
  std::string name_;
  std::optional<std::string> before_;
};

// How long a test should go on that can be asked to: the variable's value, or else `usual`.
uint64_t amount_from(const char* variable, uint64_t usual);

// FOSSILFS_SEEDS=FIRST-LAST runs other seeds, as in 1-1000 or 17-17.
std::vector<uint64_t> seeds_or(const char* usual);

// Directories for $FOSSILFS_TLS, made by the very commands that the manual gives: "server", for
// 127.0.0.1, and "alice".
class Certificates {
 public:
  Certificates();

  std::string of(const std::string& holder) const { return files_ / holder; }

 private:
  ScratchDirectory files_;
};

}  // namespace tests
