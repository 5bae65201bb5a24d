#pragma once

#include <span>
#include <vector>

#include "venti/archive/stream_reader.h"
#include "venti/store.h"
#include "venti/vac/dir_entry.h"
#include "venti/vac/entry.h"
#include "venti/vac/root.h"

// Reading archives, which are untrusted. StreamReader gives the bytes of their files.
namespace venti {

// The entries are valid, agree with `info`, and never have the local flag.
struct ArchivedFile {
  DirEntry info{};  // Its name may be anything, such as ".." or "a/b".
  Entry content{};
  Entry metadata{};    // Of a directory only.
  Entry attributes{};  // If `info` has `more_attributes`.
};

struct Archive {
  Root root;
  ArchivedFile top;              // A directory, unless Fossil's console archived a single file.
  Entry top_record;              // The third root entry: the stream that holds `top.info`.
  bool has_epoch_level = false;  // Fossil's archiver puts a block above the three root entries.
};

// Which of its two trees an archive of a disk with hard links is read by; see plain_view.h. Any
// other archive has one.
enum class View { plain, as_on_disk };

Archive open_archive(Store& store, const Score& score, View view = View::plain);
Archive open_archive(Store& store, const Root& root, View view = View::plain);

// All of them, also those that are not in its DirEntry.
ExtendedAttributes read_attributes(Store& store, const ArchivedFile& file);

// The files that could be read, in the archive's order and each name once, and why others could
// not.
struct Listing {
  std::vector<ArchivedFile> files{};
  std::vector<base::Error> errors{};
};

// A listing for each directory, in about as many round trips as one takes.
std::vector<Listing> list_directories(Store& store, std::span<const ArchivedFile> directories);

// One directory, whole. Throws the first error.
std::vector<ArchivedFile> list_directory(Store& store, const Entry& content, const Entry& metadata);

}  // namespace venti
