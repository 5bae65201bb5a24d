#pragma once

#include <string>

// A real S3 gateway, which ./run s3 starts and names in the environment.

namespace tests {

// Says that the test is skipped if there is none.
bool has_gateway();

// s3://BUCKET/PREFIX, with a prefix that is new and needs encoding.
std::string new_gateway_place();

void kill_gateway();
void restart_gateway();

}  // namespace tests
