#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

namespace fossil {

// Uninitialized memory for one block, from pools that the whole process shares. Thread-safe.
//
// malloc would keep what each thread frees for that thread alone, so that the cache took several
// times its bound; and it would fault pages in one at a time, which halves the speed of writing.
std::shared_ptr<uint8_t> allocate_block_memory(size_t size);

}  // namespace fossil
