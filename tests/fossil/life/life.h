#pragma once

#include <cstdint>
#include <string>

namespace tests::life {

// Lives through so many random steps of the archive's life, and after each compares every file of
// every kept tree, on every disk, with a model. Returns what went wrong and the steps that led
// there, or nothing. The same seed gives the same steps.
std::string live(uint64_t seed, uint64_t step_count);

}  // namespace tests::life
