#include "fossil/snapshot/epoch_trees.h"

#include "fossil/tree/stream.h"
#include "venti/vac/meta_block.h"

namespace fossil {

std::optional<EpochTree> find_tree(Space& space, const Pointer& root_block, std::string_view name) {
  return find_tree(space, Entry::decode(space.read(root_block), 0), name);
}

std::optional<EpochTree> find_tree(Space& space, const Entry& top, std::string_view name) {
  const Stream triple(space, top);
  const Stream entries(space, triple.entry_at(0));
  const Stream names(space, triple.entry_at(1));
  for (uint64_t index = 0; index < names.entry().block_count(); ++index) {
    const venti::MetaBlock block(names.read_leaf(index));
    if (const std::optional<size_t> position = block.find(name)) {
      const venti::DirEntry info = venti::DirEntry::decode(block.record(*position));
      return EpochTree{info, entries.entry_at(info.content.index),
                       entries.entry_at(info.metadata.index)};
    }
  }
  return std::nullopt;
}

}  // namespace fossil
