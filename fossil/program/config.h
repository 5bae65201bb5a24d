#pragma once

#include <string>
#include <string_view>

namespace fossil {

// The file of console commands that runs at each start.

constexpr std::string_view kEmbeddedVenti = "embedded";
constexpr std::string_view kNoVenti = "none";

void write_default_config_if_missing(const std::string& path);

// The `venti` command alone is read ahead, since the file system must be open before any can run.
std::string configured_venti(const std::string& path);
void remember_venti(const std::string& path, const std::string& venti);

}  // namespace fossil
