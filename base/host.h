#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace base {

// Nothing if the variable is unset or empty.
std::optional<std::string> environment_variable(const char* name);

// The name of the user that this process runs as, or the number if it has none.
std::string current_user_name();

uint64_t random_number();

// What programs could take without making the host swap.
uint64_t available_memory_bytes();

// `text` as one word for a POSIX shell.
std::string shell_quote(const std::string& text);

// Lets a server have as many descriptors as the system allows.
void raise_descriptor_limit();

// For a server's main thread. Making one, before any other thread starts, holds back the signals
// that ask a program to stop.
class StopSignals {
 public:
  StopSignals();

  // Returns once one has come.
  void wait() const;

 private:
  bool heeds_hangup_;
};

}  // namespace base
