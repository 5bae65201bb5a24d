#include <set>

#include "venti/local/local_store.h"

namespace venti {

std::vector<StoredRoot> LocalStore::roots() {
  sync();
  std::unique_lock lock(mutex_);
  const std::vector<uint64_t> offsets = index_.root_offsets();
  lock.unlock();

  std::vector<StoredRoot> found;
  std::set<Score> seen;
  for (const uint64_t offset : offsets) {
    for (const local::BlockHeader& header : root_headers_at(offset)) {
      if (!seen.insert(header.key.score).second) {
        continue;
      }
      if (std::optional<StoredRoot> root = read_root(header)) {
        found.push_back(std::move(*root));
      }
    }
  }
  report_lost_roots();
  return found;
}

// Of a record in which the index knows a root.
std::vector<local::BlockHeader> LocalStore::root_headers_at(uint64_t offset) {
  std::vector<local::BlockHeader> headers;
  std::string trouble = "its header lists none";
  try {
    headers = reader_.read(offset, data_size())->header().blocks;
  } catch (const base::Error& error) {
    trouble = error.what();
  }
  std::erase_if(headers, [](const local::BlockHeader& header) {
    return header.key.wire_type != wire_type(BlockType::root);
  });
  if (headers.empty()) {
    log_.error(fmt::format("cannot read a root in the record at byte {}: {}", offset, trouble));
  }
  return headers;
}

void LocalStore::report_lost_roots() {
  for (const auto& [key, lost] : lost_.blocks) {
    if (lost.key.wire_type == wire_type(BlockType::root) && !is_healed(lost)) {
      log_.error(fmt::format("cannot read a root: a repair could not save {}", lost.name()));
    }
  }
  if (lost_.has_unnamed || skipped_bytes_ > 0) {
    log_.warning("the store has had damage that may hide other roots; see 'venti check'");
  }
}

// From whichever copy is sound.
std::optional<StoredRoot> LocalStore::read_root(const local::BlockHeader& header) {
  const Score& score = header.key.score;
  base::Bytes bytes;
  try {
    bytes = read_one(score, BlockType::root);
  } catch (const base::Error& error) {
    log_.error(fmt::format("cannot read a root: {}", error.what()));
    return std::nullopt;
  }
  try {
    return StoredRoot{score, Root::decode(bytes), header.time_seconds};
  } catch (const base::Error&) {
    // Any client can store any bytes under this type.
    log_.warning(fmt::format("block {} has a root's type but not its form", score.hex()));
    return std::nullopt;
  }
}

}  // namespace venti
