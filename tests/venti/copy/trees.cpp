#include "tests/venti/copy/trees.h"

#include "venti/vac/entry.h"
#include "venti/vac/root.h"

namespace tests {

venti::Score write_tree(venti::Store& store, const Blocks& leaves, const venti::Score& previous,
                        const std::string& name) {
  write_all(store, leaves);
  base::Bytes pointers;
  for (const base::Bytes& leaf : leaves) {
    base::Writer(pointers).bytes(venti::Score::of(leaf).bytes);
  }
  venti::Entry entry = venti::Entry::empty(false, 8192);
  entry.local = true;
  entry.depth = 1;
  entry.size = leaves.size() * 8192;
  entry.score = store.write(entry.top_type(), pointers);
  base::Bytes directory(venti::kEntrySize);
  entry.encode(directory);
  const venti::Score top =
      store.write(venti::BlockType::directory, base::without_trailing_zeros(directory));
  const venti::Root root{.name = name, .score = top, .block_size = 8192, .previous = previous};
  return store.write(venti::BlockType::root, root.encode());
}

}  // namespace tests
