#pragma once

#include "venti/check/report.h"
#include "venti/local/packer.h"
#include "venti/s3/segment.h"

namespace venti::s3 {

constexpr std::string_view kSetAsideFolder = "damaged/";

// Records for every block of a damaged segment that still verifies. It adds the others to `lost`,
// and keeps the segment as it is under kSetAsideFolder. The two files are empty scratch files.
local::Packed salvage_segment(Bucket& bucket, const SegmentName& name, base::Device& data,
                              base::Device& index, local::LostList& lost);

}  // namespace venti::s3
