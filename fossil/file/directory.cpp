#include "fossil/file/directory.h"

#include "base/acl.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

std::optional<Directory::Found> find_in(const Stream& metadata, uint32_t block,
                                        std::string_view name) {
  if (block >= metadata.entry().block_count()) {
    return std::nullopt;
  }
  const venti::MetaBlock records(metadata.read_leaf(block));
  const std::optional<size_t> position = records.find(name);
  if (!position) {
    return std::nullopt;
  }
  return Directory::Found{venti::DirEntry::decode(records.record(*position)), block};
}

// Returns the number of blocks if none has room.
uint32_t block_with_room(const Stream& metadata, std::set<uint32_t>& hints, size_t record_size) {
  const auto block_count = static_cast<uint32_t>(metadata.entry().block_count());
  for (; !hints.empty(); hints.erase(hints.begin())) {
    const uint32_t block = *hints.begin();
    if (block < block_count && venti::MetaBlock(metadata.read_leaf(block)).accepts(record_size)) {
      return block;
    }
  }
  return block_count;
}

}  // namespace

Directory::Directory(Space& space, IndexCache& indexes, NodePointer node)
    : space_(space), indexes_(indexes), node_(std::move(node)) {
  node_->require_directory();
}

std::optional<Directory::Found> Directory::find(std::string_view name,
                                                std::optional<uint32_t> hint) {
  const Stream metadata = node_->metadata->open(space_);
  std::optional<Found> found = hint ? find_in(metadata, *hint, name) : std::nullopt;
  if (found) {
    return found;
  }
  const std::optional<base::Error> damage = base::catch_damage([&] {
    index().names.search(name, [&](uint32_t block) {
      found = find_in(metadata, block, name);
      return found.has_value();
    });
  });
  // One bad block must not hide the names in the others.
  for (uint32_t block = 0; damage && !found; ++block) {
    if (block >= metadata.entry().block_count()) {
      throw base::Error(*damage);
    }
    base::catch_damage([&] { found = find_in(metadata, block, name); });
  }
  return found;
}

bool Directory::is_empty() {
  const Stream metadata = node_->metadata->open(space_);
  return !index().names.any_block([&](uint32_t block) {
    return block < metadata.entry().block_count() &&
           venti::MetaBlock(metadata.read_leaf(block)).count() > 0;
  });
}

uint32_t Directory::insert(const venti::DirEntry& entry) {
  DirectoryIndex& hints = index();
  const base::Bytes record = record_of(entry);
  const uint32_t block =
      block_with_room(node_->metadata->open(space_), hints.roomy_blocks, record.size());
  if (!rewrite_block(block, {}, record)) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  hints.roomy_blocks.insert(block);
  hints.names.insert(entry.name, block);
  return block;
}

uint32_t Directory::replace(const Found& old, const venti::DirEntry& entry) {
  if (entry.name == old.entry.name && rewrite_block(old.block, entry.name, record_of(entry))) {
    return old.block;
  }
  erase(old);
  return insert(entry);
}

void Directory::erase(const Found& found) {
  // An index that was first scanned after this change would be wrong if the transaction aborted.
  index().roomy_blocks.insert(found.block);
  rewrite_block(found.block, found.entry.name, {});
  space_.transaction().on_commit([node = node_, name = found.entry.name, block = found.block] {
    node->indexed->index.names.erase(name, block);
  });
}

venti::Slot Directory::occupy_slot(Entry entry) {
  DirectoryIndex& hints = index();
  uint64_t slot = 0;
  node_->content->update(space_, [&](Stream& entries) {
    if (!hints.has_all_slots()) {
      hints.scan_slots(entries);
    }
    std::vector<uint32_t>& free = hints.free_slots;
    while (!free.empty() && (free.back() >= entries.entry().slot_count() ||
                             !is_reusable(entries.entry_at(free.back())))) {
      free.pop_back();
    }
    slot = free.empty() ? entries.entry().slot_count() : free.back();
    if (slot > UINT32_MAX) {
      base::fail(base::ErrorKind::too_large, "file too big");
    }
    entry.generation = entries.entry_at(slot).generation;
    entries.set_entry_at(slot, entry);
  });
  return {static_cast<uint32_t>(slot), entry.generation};
}

Entry Directory::vacate_slot(venti::Slot slot) {
  DirectoryIndex& hints = index();
  const Entry old = Source(node_->content, slot).open(space_).entry();
  const Entry vacant = vacancy_after(old);
  node_->content->update(space_,
                         [&](Stream& entries) { entries.set_entry_at(slot.index, vacant); });
  if (hints.has_all_slots()) {
    hints.free_slots.push_back(slot.index);
  }
  return old;
}

Entry Directory::exchange_slot(venti::Slot slot, Entry entry) {
  Entry old;
  entry.generation = slot.generation;
  node_->content->update(space_, [&](Stream& entries) {
    old = entries.entry_at(slot.index);
    entries.set_entry_at(slot.index, entry);
  });
  return old;
}

// Every DirEntry that is stored comes through here.
base::Bytes Directory::record_of(const venti::DirEntry& entry) {
  const venti::ExtendedAttributes& attributes = entry.posix.attributes;
  const bool has_acl = !attributes.empty() && (attributes.contains(base::kAccessAcl) ||
                                               attributes.contains(base::kDefaultAcl));
  if (entry.is_stub || entry.more_attributes || has_acl) {
    space_.transaction().require_version_2();
  }
  return entry.encode();
}

DirectoryIndex& Directory::index() {
  DirectoryIndex& index = indexes_.index_of(space_.transaction(), node_);
  if (!index.has_all_names()) {
    index.scan_names(node_->metadata->open(space_));
  }
  return index;
}

bool Directory::rewrite_block(uint32_t block, std::string_view without, base::ByteView with) {
  bool fits = true;
  node_->metadata->update(space_, [&](Stream& metadata) {
    const uint64_t block_size = metadata.entry().data_size;
    const bool is_new = block == metadata.entry().block_count();
    if (metadata.entry().size < (block + 1) * block_size) {
      metadata.resize((block + 1) * block_size);
    }
    const base::MutableByteView bytes = metadata.edit_leaf(block);
    if (is_new) {
      base::copy_bytes(*venti::pack_meta_block({}, block_size), bytes);
    }
    fits = venti::edit_meta_block(bytes, without, with);
  });
  return fits;
}

}  // namespace fossil
