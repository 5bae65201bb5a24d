// Where extended attributes are kept: in the DirEntry while they are few, and the rest in a stream.

#include "fossil/file/file_tree.h"

namespace fossil {
namespace {

// A DirEntry must fit a block.
size_t room_for_attributes(const Space& space) {
  constexpr size_t kMostBytes = 4096;
  return std::min<size_t>(kMostBytes, space.block_size() / 2);
}

[[noreturn]] void fail_attributes_too_large() {
  base::fail(base::ErrorKind::too_large, "a file's extended attributes are too large");
}

}  // namespace

bool is_always_in_dir_entry(std::string_view attribute) {
  return attribute.starts_with("system.") || attribute.starts_with(kNotePrefix) ||
         attribute == base::kCapabilityAttribute;
}

void erase_notes(venti::ExtendedAttributes& attributes) {
  std::erase_if(attributes, [](const auto& each) { return each.first.starts_with(kNotePrefix); });
}

// Leaves in `entry` those that stay, and returns a new stream with the others, if there are any.
std::optional<Entry> FileTree::split_attributes(Space& space, venti::DirEntry& entry) {
  entry.more_attributes.reset();
  if (entry.posix.attribute_bytes() <= room_for_attributes(space)) {
    return std::nullopt;
  }
  venti::ExtendedAttributes others = entry.posix.attributes;
  std::erase_if(others, [](const auto& each) { return is_always_in_dir_entry(each.first); });
  std::erase_if(entry.posix.attributes,
                [](const auto& each) { return !is_always_in_dir_entry(each.first); });
  const base::Bytes bytes = venti::encode_attributes(others);
  // A snapshot has our notes on top of whatever its source has.
  const bool is_overfull = entry.posix.attribute_bytes() > room_for_attributes(space) &&
                           !entry.has(venti::kModeSnapshot);
  if (is_overfull || bytes.size() > venti::kMostAttributeStreamBytes) {
    fail_attributes_too_large();
  }
  if (others.empty()) {
    return std::nullopt;
  }
  Stream stream(space, Entry::empty(false, space.block_size()));
  stream.write(0, bytes);
  entry.more_attributes = venti::Slot();
  return stream.entry();
}

std::unique_ptr<Source> FileTree::attribute_source(Space& space, const NodePointer& node) {
  const NodePointer& file = file_of(node);
  const std::optional<venti::Slot> slot =
      file->orphan ? std::nullopt : locate(space, file).entry.more_attributes;
  return slot ? std::make_unique<Source>(file->parent->content, *slot) : nullptr;
}

venti::ExtendedAttributes FileTree::attributes(Space& space, const NodePointer& node) {
  venti::ExtendedAttributes all = status(space, node).entry.posix.attributes;
  if (const std::unique_ptr<Source> source = attribute_source(space, node)) {
    const Stream stream = source->open(space);
    const Entry& shape = stream.entry();
    if (shape.size > venti::kMostAttributeStreamBytes) {
      base::fail(base::ErrorKind::damaged, "corrupted extended attributes");
    }
    stream.load_leaves(0, shape.block_count(), 0);
    base::Bytes bytes;
    for (uint64_t leaf = 0; leaf < shape.block_count(); ++leaf) {
      base::Writer(bytes).bytes(stream.read_leaf(leaf));
    }
    all.merge(venti::decode_attributes(base::ByteView(bytes).first(shape.size)));
  }
  return all;
}

void FileTree::set_attributes(Space& space, const NodePointer& node,
                              const venti::ExtendedAttributes& attributes) {
  const NodePointer& file = file_of(node);
  update(space, file, [&](venti::DirEntry& entry) {
    entry.posix.attributes = attributes;
    if (file->orphan) {
      if (entry.posix.attribute_bytes() > venti::kMostAttributeStreamBytes) {
        fail_attributes_too_large();
      }
      return;
    }
    Directory parent(space, indexes_, file->parent);
    if (entry.more_attributes) {
      free_later(space, parent.vacate_slot(*entry.more_attributes));
    }
    if (const std::optional<Entry> more = split_attributes(space, entry)) {
      entry.more_attributes = parent.occupy_slot(*more);
    }
  });
}

}  // namespace fossil
