#pragma once

#include <optional>
#include <string_view>

#include "fossil/file/index_cache.h"

namespace fossil {

// A directory's two streams within a transaction: DirEntries by name, and entries by slot.
class Directory {
 public:
  struct Found {
    venti::DirEntry entry;
    uint32_t block;
  };

  // Throws `not_directory`.
  Directory(Space& space, IndexCache& indexes, NodePointer node);

  // `hint` is a block to try first, which spares the index.
  std::optional<Found> find(std::string_view name, std::optional<uint32_t> hint = std::nullopt);
  bool is_empty();

  // Each returns the block that now holds `entry`.
  uint32_t insert(const venti::DirEntry& entry);
  uint32_t replace(const Found& old, const venti::DirEntry& entry);

  void erase(const Found& found);

  // Stores `entry` in a free slot, under that slot's generation.
  venti::Slot occupy_slot(Entry entry);

  // Returns what the slot held, which is now the caller's to free or to store elsewhere.
  Entry vacate_slot(venti::Slot slot);

  // Puts `entry` in the slot, which keeps its generation, and returns what was there.
  Entry exchange_slot(venti::Slot slot, Entry entry);

 private:
  DirectoryIndex& index();
  base::Bytes record_of(const venti::DirEntry& entry);

  // Drops the record named `without`, adds `with`, or both. Returns false if they do not fit.
  bool rewrite_block(uint32_t block, std::string_view without, base::ByteView with);

  Space& space_;
  IndexCache& indexes_;
  NodePointer node_;
};

}  // namespace fossil
