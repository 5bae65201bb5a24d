#pragma once

#include <optional>

#include "venti/archive/reader.h"

// On a disk, each name of a file with hard links is an empty stub. In the *plain view* of a tree,
// each is the whole file, with the same qid and scores, and kLinksName is gone. So any reader of
// vac gets the right bytes under every name.
//
// Both functions rewrite only directories that hold links, and write to the store without a sync.
namespace venti {

// `links` has the linked files of the tree that `directory` is in, if it is in one.
ArchivedFile write_plain_view(Store& store, const ArchivedFile& directory,
                              const std::optional<ArchivedFile>& links, uint32_t block_size);

// `root` is that of a whole disk. Returns the score that it should have instead: that of a block
// with the plain view in its first entry, where every reader looks, and the disk's own tree in its
// second. The archives that `earlier` has already, if it is given, are not rewritten.
Score add_plain_view(Store& store, const Root& root, const std::optional<Score>& earlier);

}  // namespace venti
