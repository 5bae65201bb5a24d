#pragma once

#include <string>
#include <vector>

#include "base/device.h"

namespace fossil {

// The console commands that `conf` keeps just before the header of a Fossil disk, a line each.

// None if there are none.
std::vector<std::string> stored_configuration(base::Device& device);

// Durably. Throws `too_large` if they do not fit, and then changes nothing.
void store_configuration(base::Device& device, const std::vector<std::string>& lines);

}  // namespace fossil
