#include "fossil/file/file_status.h"

#include <algorithm>

#include "fossil/file/identity.h"
#include "fossil/file/tally.h"
#include "venti/vac/meta_block.h"

namespace fossil {

FileStatus status_of(venti::DirEntry entry, const Entry& content, uint64_t snapshot_qid) {
  if (!content.active || content.directory != entry.is_directory()) {
    base::fail(base::ErrorKind::damaged, "corrupted directory entry");
  }
  const uint64_t identity = identity_of(snapshot_qid, entry.qid);
  const std::optional<uint64_t> tally = recorded_tally(entry, content);
  const uint64_t size = content.directory ? 0 : content.size;
  return {std::move(entry), size, identity, 1, tally, content.data_size};
}

void BlockListing::attempt(const auto& work) {
  if (std::optional<base::Error> error = base::catch_damage(work)) {
    damage = std::move(error);
  }
}

BlockListing::BlockListing(Space& space, const Node& directory, uint64_t block, uint64_t first_slot)
    : snapshot_qid_(directory.snapshot_qid) {
  const Stream entries = directory.content->open(space);
  attempt([&] {
    block_ = base::to_bytes(directory.metadata->open(space).read_leaf(block));
    const venti::MetaBlock records(block_);
    contents_.resize(records.count());
    files_.reserve(records.count());
    for (uint32_t position = 0; position < records.count(); ++position) {
      attempt([&] {
        const uint32_t slot = venti::DirEntry::content_index_in(records.record(position));
        if (slot >= first_slot) {
          contents_[position] = entries.entry_at(slot);
          files_.push_back({slot, position});
        }
      });
    }
  });
}

std::vector<FileStatus> BlockListing::decode() {
  std::vector<FileStatus> decoded;
  if (files_.empty()) {
    return decoded;
  }
  decoded.reserve(files_.size());
  std::ranges::sort(files_, {}, &File::slot);
  const venti::MetaBlock records(block_);
  for (const File file : files_) {
    attempt([&] {
      venti::DirEntry entry = venti::DirEntry::decode(records.record(file.position));
      if (entry.name != venti::kLinksName) {
        decoded.push_back(status_of(std::move(entry), contents_[file.position], snapshot_qid_));
      }
    });
  }
  return decoded;
}

}  // namespace fossil
