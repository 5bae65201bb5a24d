#pragma once

#include "fossil/tree/stream.h"

namespace fossil {

// Neighbouring leaves of a stream, for going through one of any length in few steps.
struct LeafRun {
  uint64_t end = 0;

  // The lowest block above them all that is known.
  Pointer above{};

  // None if the run is a hole, or if `above` cannot be read.
  std::vector<Pointer> leaves{};
  std::optional<base::Error> damage{};
};

// The run that starts at `first`, with at most `most` pointers.
LeafRun run_from(Space& space, const Entry& stream, uint64_t first, uint64_t most);

}  // namespace fossil
