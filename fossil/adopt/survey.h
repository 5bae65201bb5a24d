#pragma once

#include "base/device.h"
#include "base/progress.h"
#include "fossil/disk/layout.h"

namespace fossil {

// Fills our area, which must be zeros, from what the Fossil disk before it holds: a checksum for
// every block in use, and the summaries of the labels. It writes nothing outside the area.
void survey(base::Device& device, const Layout& layout, base::Progress& progress);

}  // namespace fossil
