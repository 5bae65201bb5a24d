#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace base {

// Nothing if the variable is unset or empty.
std::optional<std::string> environment_variable(const char* name);

uint64_t random_number();

std::string host_name();

// "BOOTID:PID", which no other process on any machine has while this one lives.
std::string process_identity(int pid);

// What programs could take without making the host swap.
uint64_t available_memory_bytes();

// `text` as one word for a POSIX shell.
std::string shell_quote(const std::string& text);

// Lets a server have as many descriptors as the system allows.
void raise_descriptor_limit();

}  // namespace base
