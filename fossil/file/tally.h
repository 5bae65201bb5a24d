#pragma once

#include <optional>

#include "fossil/tree/stream.h"
#include "venti/vac/dir_entry.h"

// A file's tally is the number of its leaves that are not holes, and a directory's that of its
// subdirectories. Each is kept in the DirEntry, so that a stat reads nothing else. A file's may be
// too high, as when the archiver has made a hole of a leaf of zeros, but is never too low.
namespace fossil {

// Nothing if it has to be counted.
std::optional<uint64_t> recorded_tally(const venti::DirEntry& file, const Entry& content);

// For a DirEntry whose version is final.
void record_tally(venti::DirEntry& file, std::optional<uint64_t> tally);

// Whether counting may wait for Venti.
enum class Fetching { no, yes };

// Nothing if that would take too long, or needs a block that cannot be had.
std::optional<uint64_t> count_data_leaves(Space& space, const Entry& stream, Stream::Range leaves,
                                          Fetching fetching);

uint64_t count_directories(const Stream& entries);

// What becomes of a file's `tally` if `leaves` become holes, and if they are written.
std::optional<uint64_t> tally_without(Space& space, const Entry& stream,
                                      std::optional<uint64_t> tally, Stream::Range leaves);
std::optional<uint64_t> tally_with(Space& space, const Entry& stream, std::optional<uint64_t> tally,
                                   Stream::Range leaves);

}  // namespace fossil
