#pragma once

#include <string>

#include "venti/store/backend/s3/place.h"

// The file that says, for each bucket that a server has used, whose S3 it is in. So a start without
// the variables does not go to Amazon by mistake.
namespace fossil {

// Empty if that bucket is not known.
venti::s3::Service remembered_service(const std::string& path, const std::string& bucket);

void remember_service(const std::string& path, const std::string& bucket,
                      const venti::s3::Service& service);

}  // namespace fossil
