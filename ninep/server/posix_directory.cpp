#include "ninep/server/posix_directory.h"

#include <dirent.h>

#include <algorithm>
#include <cerrno>

#include "ninep/codec/codec.h"
#include "ninep/codec/misuse.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

// Offsets 0 and 1 are "." and "..". The rest are cursors, moved up to make room.
constexpr uint64_t kFirstCursorOffset = 2;
constexpr size_t kAliasStemSize = kMaxNameSize - 17;

std::string shown_name(const Stat& stat) {
  if (stat.name.size() <= kMaxNameSize) {
    return stat.name;
  }
  return fmt::format("{}~{:016x}", stat.name.substr(0, kAliasStemSize), stat.qid.path);
}

std::optional<std::string> name_behind(File& directory, base::Wait wait, std::string_view alias) {
  std::vector<ListedFile> files = directory.list(wait, 0);
  for (; !files.empty(); files = directory.list(wait, files.back().next_cursor)) {
    for (const ListedFile& file : files) {
      if (shown_name(file.stat) == alias) {
        return file.stat.name;
      }
    }
  }
  return std::nullopt;
}

// A directory that cannot be searched, or has been removed, can still be listed.
Qid parent_qid(const File::Found& directory, base::Wait wait) {
  try {
    return directory.file->walk(wait, "..").qid;
  } catch (const base::Error& error) {
    if (base::is_io_failure(error.kind())) {
      throw;
    }
    return directory.qid;
  }
}

DirectoryEntry entry_for(const ListedFile& file) {
  return {file.stat.qid, file.next_cursor + kFirstCursorOffset, encode_file_type(file.file_type),
          shown_name(file.stat)};
}

std::vector<ListedEntry> entries_at(const File::Found& directory, base::Wait wait, uint64_t offset,
                                    Listing listing) {
  if (offset == 0) {
    return {{{directory.qid, 1, DT_DIR, "."}}};
  }
  if (offset == 1) {
    return {{{parent_qid(directory, wait), kFirstCursorOffset, DT_DIR, ".."}}};
  }
  const uint64_t cursor = offset - kFirstCursorOffset;
  File& source = *directory.file;
  const std::vector<ListedFile> files = listing == Listing::plain
                                            ? source.list(wait, cursor)
                                            : source.posix().extended().list_fully(wait, cursor);
  std::vector<ListedEntry> entries;
  entries.reserve(files.size());
  for (const ListedFile& file : files) {
    entries.push_back(
        {entry_for(file), file.attributes ? encode_attributes(*file.attributes) : Rgetattr()});
  }
  return entries;
}

bool try_append(const auto& entry, size_t limit, base::Bytes& output) {
  if (output.size() + entry_size(entry) > limit) {
    require(!output.empty(), EINVAL, "illegal read count: too small for the next entry");
    return false;
  }
  append_entry(entry, output);
  return true;
}

void append_entries(const File::Found& directory, base::Wait wait, uint64_t offset, Listing listing,
                    size_t limit, base::Bytes& output) {
  while (true) {
    const std::vector<ListedEntry> entries = entries_at(directory, wait, offset, listing);
    const auto append = [&](const ListedEntry& listed) {
      return listing == Listing::plain ? try_append(listed.entry, limit, output)
                                       : try_append(listed, limit, output);
    };
    if (entries.empty() || !std::ranges::all_of(entries, append)) {
      return;
    }
    offset = entries.back().entry.next_offset;
  }
}

}  // namespace

size_t read_directory(const File::Found& directory, base::Wait wait, uint64_t offset,
                      base::MutableByteView buffer, Listing listing) {
  base::Bytes output;
  output.reserve(std::min<size_t>(buffer.size(), 16 * base::kKiB));
  try {
    append_entries(directory, wait, offset, listing, buffer.size(), output);
  } catch (const base::Error&) {
    // The entries so far make a good reply. The next read meets the trouble again.
    if (output.empty()) {
      throw;
    }
  }
  base::copy_bytes(output, buffer);
  return output.size();
}

File::Found look_up(File& directory, base::Wait wait, std::string_view name) {
  if (name.size() != kMaxNameSize || name[kAliasStemSize] != '~') {
    return directory.walk(wait, name);
  }
  try {
    return directory.walk(wait, name);
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::not_found) {
      if (const std::optional<std::string> real = name_behind(directory, wait, name)) {
        return directory.walk(wait, *real);
      }
    }
    throw;
  }
}

}  // namespace ninep
