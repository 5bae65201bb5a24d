#include "tests/venti/archive/crafted.h"

#include "venti/archive/history.h"

namespace tests {

venti::ArchivedFile Crafter::file(const std::string& name, std::string_view text, uint32_t mode) {
  venti::BlockWriter writer(store_);
  venti::TreeBuilder tree(writer, venti::Entry::empty(false, block_size_));
  for (size_t offset = 0; offset < text.size(); offset += block_size_) {
    const base::ByteView block = base::bytes_of(text.substr(offset, block_size_));
    tree.add(offset / block_size_, writer.put(venti::BlockType::data, block));
  }
  const venti::Entry content = tree.finish(text.size());
  writer.flush();
  return {{.name = name, .uid = "stranger", .gid = "strangers", .mode = mode}, content};
}

venti::ArchivedFile Crafter::directory(const std::string& name,
                                       std::vector<venti::ArchivedFile> files) {
  venti::BlockWriter writer(store_);
  venti::ArchivedFile made = venti::write_directory(
      writer, venti::made_up_directory(name, 0755, 0, 0), std::move(files), block_size_);
  writer.flush();
  return made;
}

venti::Score Crafter::archive(std::vector<venti::ArchivedFile> files) {
  venti::BlockWriter writer(store_);
  return venti::write_root(writer, directory("/", std::move(files)), {.block_size = block_size_});
}

}  // namespace tests
