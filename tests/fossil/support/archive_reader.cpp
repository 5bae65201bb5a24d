#include "tests/fossil/support/archive_reader.h"

#include "venti/vac/entry.h"
#include "venti/vac/meta_block.h"
#include "venti/vac/root.h"

namespace tests {
namespace {

void append_leaves(venti::Store& store, const venti::Entry& entry, const venti::Score& score,
                   unsigned level, base::Bytes& stream) {
  const venti::BlockType type = venti::tree_type(entry.directory, level);
  base::Bytes block = store.read(score, type);
  const size_t length = block.size();
  if (venti::zero_truncate(type, block).size() != length) {
    base::fail(base::ErrorKind::damaged, "{} is not zero-truncated", score.hex());
  }
  block.resize(level == 0 ? entry.data_size : entry.pointer_size);
  venti::zero_extend(type, block, length);
  if (level == 0) {
    base::Writer(stream).bytes(block);
    return;
  }
  for (size_t offset = 0; offset < block.size() && stream.size() < entry.size;
       offset += venti::kScoreSize) {
    append_leaves(store, entry, venti::Score::from_bytes(base::ByteView(block).subspan(offset)),
                  level - 1, stream);
  }
}

// In whole blocks.
base::Bytes read_stream(venti::Store& store, const venti::Entry& entry) {
  entry.validate();
  if (entry.local) {
    base::fail(base::ErrorKind::damaged, "an archived entry has the local flag");
  }
  base::Bytes stream;
  append_leaves(store, entry, entry.score, entry.depth, stream);
  return stream;
}

void list_archived(venti::Store& store, const venti::Entry& content, const venti::Entry& metadata,
                   const std::string& path, Listing& listing) {
  const base::Bytes entries = read_stream(store, content);
  const base::Bytes blocks = read_stream(store, metadata);
  const auto entry_in = [&](venti::Slot slot) {
    const size_t offset = content.size_for_slots(slot.index);
    return venti::Entry::decode(base::ByteView(entries).subspan(offset));
  };
  for (size_t offset = 0; offset < metadata.size; offset += metadata.data_size) {
    const venti::MetaBlock block(base::ByteView(blocks).subspan(offset, metadata.data_size));
    for (const base::ByteView record : block.records()) {
      venti::DirEntry file = venti::DirEntry::decode(record);
      const venti::Entry entry = entry_in(file.content);
      base::Bytes bytes;
      if (file.is_directory()) {
        list_archived(store, entry, entry_in(file.metadata), path + "/" + file.name, listing);
      } else {
        bytes = read_stream(store, entry);
        bytes.resize(entry.size);
      }
      if (file.more_attributes) {
        base::Bytes more = read_stream(store, entry_in(*file.more_attributes));
        more.resize(entry_in(*file.more_attributes).size);
        file.posix.attributes.merge(venti::decode_attributes(more));
      }
      listing[path + "/" + file.name] = ListedFile::of(file, bytes);
    }
  }
}

venti::Entry entry_in_block(venti::Store& store, const venti::Score& score, size_t slot) {
  base::Bytes block = store.read(score, venti::BlockType::directory);
  block.resize(3 * venti::kEntrySize);
  return venti::Entry::decode(base::ByteView(block).subspan(slot * venti::kEntrySize));
}

}  // namespace

Listing read_archive(venti::Store& store, const venti::Score& root_score) {
  const venti::Root root = venti::Root::decode(store.read(root_score, venti::BlockType::root));
  const venti::Score triple = entry_in_block(store, root.score, 0).score;
  Listing listing;
  list_archived(store, entry_in_block(store, triple, 0), entry_in_block(store, triple, 1), "",
                listing);
  return listing;
}

}  // namespace tests
