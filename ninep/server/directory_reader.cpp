#include "ninep/server/directory_reader.h"

#include <cerrno>

#include "ninep/codec/codec.h"
#include "ninep/codec/misuse.h"

namespace ninep {

size_t DirectoryReader::read(File& directory, base::Wait wait, uint64_t offset,
                             base::MutableByteView buffer) {
  if (offset != 0 && offset != offset_) {
    throw Misuse(EINVAL, "bad offset in directory read");
  }
  Filled filled{.cursor = offset == 0 ? 0 : cursor_};
  try {
    fill(directory, wait, buffer, filled);
  } catch (...) {
    // The entries so far make a good reply. The next read meets the trouble again.
    if (filled.size == 0) {
      throw;
    }
  }
  // Linux follows each read with one for just the rest of its buffer. It fails the whole listing
  // if that gets an error, and does not take an empty reply to it for the end.
  const bool tops_up = offset != 0 && buffer.size() == unused_bytes_;
  if (filled.size == 0 && filled.out_of_room && !tops_up) {
    throw Misuse(EINVAL, "illegal read count: too small for the next file's stat");
  }
  offset_ = offset + filled.size;
  cursor_ = filled.cursor;
  unused_bytes_ = filled.size == 0 ? 0 : buffer.size() - filled.size;
  return filled.size;
}

void DirectoryReader::fill(File& directory, base::Wait wait, base::MutableByteView buffer,
                           Filled& filled) {
  base::Bytes entry;
  while (true) {
    const std::vector<ListedFile> files = directory.list(wait, filled.cursor);
    if (files.empty()) {
      return;
    }
    for (const ListedFile& file : files) {
      entry.clear();
      append_entry(file.stat, entry);
      if (entry.size() > buffer.size() - filled.size) {
        filled.out_of_room = true;
        return;
      }
      base::copy_bytes(entry, buffer.subspan(filled.size));
      filled.size += entry.size();
      filled.cursor = file.next_cursor;
    }
  }
}

}  // namespace ninep
