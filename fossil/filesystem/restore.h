#pragma once

#include "base/log.h"
#include "fossil/file/file_tree.h"
#include "venti/archive/reader.h"

// The steps of formatting that start a disk from an archive instead of from nothing.

namespace fossil {

// Whether Fossil's archiver wrote it, so that it holds /active, /archive and /snapshot.
bool is_whole_file_system(const venti::Archive& archive);

// The least block size of a disk that can take the archive's blocks, and not below the usual one.
uint64_t block_size_for(const venti::Archive& archive);

// Temporary snapshots went into the archive as empty directories, which are of no use.
void empty_snapshot_directory(Space& space, FileTree& tree);

// Brings the top of the tree onto the disk, so that no file that is written there needs Venti to
// be found by way of it.
void fetch_root_directory(Space& space, FileTree& tree);

}  // namespace fossil
