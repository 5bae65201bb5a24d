#pragma once

#include <chrono>
#include <memory>

#include "base/log.h"
#include "venti/store/backend/s3/bucket.h"
#include "venti/store/backend/s3/place.h"

namespace venti::s3 {

struct Patience {
  std::chrono::milliseconds first_pause{50};
  // How long calls wait for a server that has gone. From then until it is back, they try once.
  std::chrono::milliseconds for_silence{5000};
  // The same for one that answers that it is busy or has failed.
  std::chrono::milliseconds for_refusals{30000};
};

// Sends nothing yet. `log` hears of outages, and must outlive the bucket.
std::unique_ptr<Bucket> open_bucket(Place place, base::Log& log, Patience patience = {});

}  // namespace venti::s3
