#pragma once

#include <string>

#include "base/device.h"

namespace tests {

// Judges a disk as the original's programs see it, with the journal ignored.

// The first pointer that reaches a block which is unwritten, mislabelled or reused, if any.
std::string find_unsafe_pointer(base::Device& disk);

// Fills the lowest free blocks with a pattern, which lets the above tell that one is unwritten.
// The disk must have just had a checkpoint.
void poison_free_blocks(base::Device& disk);

}  // namespace tests
