#include "fossil/repair/strays.h"

#include <algorithm>

#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

bool names_entries_of(Volume& volume, const std::vector<venti::DirEntry>& names,
                      const Entry& directory) {
  bool all_match = false;
  with_space(volume, [&](Space& space) {
    base::catch_damage([&] {
      const Stream entries(space, directory);
      all_match = !names.empty() && std::ranges::all_of(names, [&](const venti::DirEntry& file) {
        const Entry entry = entries.entry_at(file.content.index);
        return entry.active && entry.generation == file.content.generation &&
               entry.directory == file.is_directory();
      });
    });
  });
  return all_match;
}

}  // namespace

std::vector<venti::DirEntry> first_names_in(Volume& volume, const Entry& stream) {
  std::vector<venti::DirEntry> names;
  if (stream.directory || stream.size == 0) {
    return names;
  }
  with_space(volume, [&](Space& space) {
    names.clear();
    base::catch_damage([&] {
      for (const base::ByteView record :
           venti::MetaBlock(Stream(space, stream).read_leaf(0)).records()) {
        names.push_back(venti::DirEntry::decode(record));
      }
    });
  });
  return names;
}

std::vector<StrayFile> pair_strays(Volume& volume, const std::vector<Stray>& strays) {
  std::vector<Stray> files;
  std::ranges::copy_if(strays, std::back_inserter(files),
                       [](const Stray& stray) { return !stray.entry.directory; });
  const Stray none{Entry::empty(false, volume.layout().block_size())};
  std::vector<StrayFile> paired;
  for (const Stray& stray : strays) {
    if (!stray.entry.directory) {
      continue;
    }
    const std::optional<size_t> names = metadata_for(volume, stray, files);
    paired.push_back({stray, names ? files[*names] : none});
    if (names) {
      files.erase(files.begin() + static_cast<ptrdiff_t>(*names));
    }
  }
  for (const Stray& file : files) {
    paired.push_back({file, none});
  }
  return paired;
}

std::optional<size_t> metadata_for(Volume& volume, const Stray& directory,
                                   const std::vector<Stray>& strays) {
  std::vector<size_t> matches;
  for (size_t index = 0; index < strays.size(); ++index) {
    const Stray& stray = strays[index];
    const bool is_next =
        directory.slot && stray.slot == *directory.slot + 1 && !stray.entry.directory;
    const std::vector<venti::DirEntry> names = first_names_in(volume, stray.entry);
    const bool fits = names_entries_of(volume, names, directory.entry);
    const bool both_empty = stray.entry.size == 0 && directory.entry.size == 0;
    const bool same_snapshot =
        stray.entry.snapshot != Epoch::none && stray.entry.snapshot == directory.entry.snapshot;
    if (is_next && (fits || both_empty || same_snapshot)) {
      return index;
    }
    if (fits && stray.entry.snapshot == directory.entry.snapshot) {
      matches.push_back(index);
    }
  }
  return matches.size() == 1 ? std::optional(matches[0]) : std::nullopt;
}

}  // namespace fossil
