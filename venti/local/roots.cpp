#include <set>

#include "venti/local/local_store.h"
#include "venti/notice.h"
#include "venti/tombstone.h"

namespace venti {
namespace {

void note_forgotten(RootList& list) {
  std::map<Score, StoredRoot*> by_score;
  for (StoredRoot& root : list.roots) {
    by_score[root.score] = &root;
  }
  for (const auto& [score, tombstone] : list.tombstones) {
    if (const auto found = by_score.find(tombstone.root); found != by_score.end()) {
      found->second->is_forgotten = true;
      if (tombstone.disk) {
        found->second->disks.insert(*tombstone.disk);
      }
    }
  }
}

// Of the roots in those records, by offset, how many are not among those `seen` elsewhere.
size_t count_unhealed(const local::MemoryIndex& index, std::map<uint64_t, size_t> records,
                      const std::map<Score, local::BlockKey>& seen) {
  for (const auto& [score, key] : seen) {
    for (const uint64_t offset : index.find(key)) {
      if (const auto found = records.find(offset); found != records.end() && found->second > 0) {
        --found->second;
      }
    }
  }
  size_t count = 0;
  for (const auto& [offset, roots] : records) {
    count += roots;
  }
  return count;
}

}  // namespace

RootList LocalStore::roots() {
  sync();
  std::unique_lock lock(mutex_);
  const std::map<uint64_t, size_t> records = index_.root_records();
  lock.unlock();
  RootList list;
  std::map<Score, local::BlockKey> seen;
  std::map<uint64_t, size_t> unreadable_records;
  for (const auto& [offset, count] : records) {
    const std::vector<local::BlockHeader> headers = root_headers_at(offset);
    if (headers.empty()) {
      unreadable_records[offset] = count;
    }
    for (const local::BlockHeader& header : headers) {
      if (seen.emplace(header.key.score, header.key).second) {
        add_root(header, list);
      }
    }
  }
  lock.lock();
  list.unreadable += count_unhealed(index_, std::move(unreadable_records), seen);
  lock.unlock();
  note_forgotten(list);
  report_lost_roots();
  return list;
}

// Of a record in which the index knows a root.
std::vector<local::BlockHeader> LocalStore::root_headers_at(uint64_t offset) {
  std::vector<local::BlockHeader> headers;
  std::string trouble = "its header lists none";
  try {
    headers = reader_.read(offset, data_size())->header().blocks;
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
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
void LocalStore::add_root(const local::BlockHeader& header, RootList& list) {
  const Score& score = header.key.score;
  base::Bytes bytes;
  try {
    bytes = read_one(score, BlockType::root);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    log_.error(fmt::format("cannot read a root: {}", error.what()));
    ++list.unreadable;
    return;
  }
  Root root;
  if (base::catch_damage([&] { root = Root::decode(bytes); })) {
    // Any client can store any bytes under this type.
    log_.warning(fmt::format("block {} has a root's type but not its form", score.hex()));
  } else if (const std::optional<Tombstone> tombstone = Tombstone::in(root)) {
    list.tombstones.emplace(score, *tombstone);
  } else if (const std::optional<Score> receipt = receipt_for(root)) {
    list.cancelled_notices.push_back({BlockType::root, score});
    list.cancelled_notices.push_back({BlockType::data, *receipt});
  } else {
    list.roots.push_back({score, root, header.time_seconds});
  }
}

// Nothing unless that is a notice, and has been cancelled. A damaged receipt counts too.
std::optional<Score> LocalStore::receipt_for(const Root& root) {
  const std::optional<Notice> notice = Notice::in(root);
  if (!notice) {
    return std::nullopt;
  }
  const local::BlockKey key{Score::of(notice->receipt()), wire_type(BlockType::data)};
  const std::lock_guard lock(mutex_);
  return index_.find(key).empty() ? std::nullopt : std::optional(key.score);
}

}  // namespace venti
