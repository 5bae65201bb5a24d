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

// Makes the directories of a plain vac archive anew under /active, with fresh qids. The files'
// bytes stay in Venti.
void rebuild_in_active(Volume& volume, FileTree& tree, venti::Store& venti,
                       const venti::ArchivedFile& top, base::Log& log);

}  // namespace fossil
