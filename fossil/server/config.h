#pragma once

#include <string>
#include <vector>

#include "base/device.h"

namespace fossil {

// The file of console commands that runs at each start.

// An adopted disk gets only the schedule that is stored on it, and never loses a snapshot unasked.
// A file that is there stays, unless it is the untouched default of another disk.
void ensure_config(const std::string& path, base::Device& disk);

// The `venti` command alone is read ahead, since the file system must be open before any can run.
std::string configured_venti(const std::string& path);
void remember_venti(const std::string& path, const std::string& venti);
void remember_mirror(const std::string& path, const std::string& mirror);

// Whether the commands, or the scripts that they call, configure a file system called main.
bool configures_main(const std::vector<std::string>& lines, unsigned depth = 0);

}  // namespace fossil
