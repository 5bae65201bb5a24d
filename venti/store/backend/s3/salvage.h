#pragma once

#include "venti/store/backend/s3/segment.h"
#include "venti/store/check/report.h"
#include "venti/store/engine/packer.h"

namespace venti::s3 {

constexpr std::string_view kSetAsideFolder = "damaged/";

// Records for every block of a damaged segment that still verifies. It adds the others to `lost`,
// and keeps the segment as it is under kSetAsideFolder. The two files are empty scratch files.
engine::Packed salvage_segment(Bucket& bucket, const SegmentName& name, base::Device& data,
                               base::Device& index, engine::LostList& lost);

}  // namespace venti::s3
