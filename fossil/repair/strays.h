#pragma once

#include <optional>
#include <vector>

#include "fossil/tree/stream.h"
#include "venti/vac/dir_entry.h"

namespace fossil {

// A stream that no name leads to.
struct Stray {
  Entry entry;
  std::optional<uint32_t> slot{};  // If it is still in a directory.
};

// The names in the first block of a stream, if that is a directory's metadata.
std::vector<venti::DirEntry> first_names_in(Volume& volume, const Entry& stream);

// A file, or a directory with its names. `metadata` is empty where there are none.
struct StrayFile {
  Stray content;
  Stray metadata;
};

std::vector<StrayFile> pair_strays(Volume& volume, const std::vector<Stray>& strays);

// The one of `strays` that holds the names for the entries in `directory`, if that is beyond doubt.
std::optional<size_t> metadata_for(Volume& volume, const Stray& directory,
                                   const std::vector<Stray>& strays);

}  // namespace fossil
