// How a store finds its roots.

#include <ranges>
#include <utility>

#include "venti/store/engine/index_check.h"
#include "venti/store/engine/store_engine.h"

namespace venti {
namespace {

constexpr size_t kRootsFetchedAtOnce = 128;

}  // namespace

RootList StoreEngine::roots() {
  sync();
  const std::map<uint64_t, size_t> records = index_.root_records();
  std::vector<uint64_t> offsets;
  std::ranges::copy(std::views::keys(records), std::back_inserter(offsets));
  std::span<const uint64_t> unfetched = offsets;

  std::vector<StoredRoot> sound;
  std::set<engine::ShortKey> readable;
  engine::LostBlocks named;  // By the headers, which may be damaged too.
  std::set<uint64_t> doubtful_records;
  for (const auto& [offset, count] : records) {
    if (distant_ != nullptr && !unfetched.empty() && unfetched.front() == offset) {
      const size_t batch = std::min(kRootsFetchedAtOnce, unfetched.size());
      distant_->prefetch(std::exchange(unfetched, unfetched.subspan(batch)).first(batch));
    }
    size_t sound_count = 0;
    for (const engine::BlockHeader& header : root_headers_at(offset)) {
      const Score& score = header.key.score;
      BlockRead block{BlockType::root, score};
      read_blocks({&block, 1});
      if (block.error) {
        base::rethrow_if_outage(*block.error);
        named[engine::short_key(header.key)] = {header.key};
        continue;
      }
      ++sound_count;
      // Any client can store any bytes under this type.
      if (readable.insert(engine::short_key(header.key)).second && base::catch_damage([&] {
            sound.push_back({score, Root::decode(block.bytes), header.time_seconds});
          })) {
        log_.warning(fmt::format("block {} has a root's type but not its form", score.hex()));
      }
    }
    if (sound_count != count) {
      doubtful_records.insert(offset);
    }
  }

  engine::LostBlocks doubtful = lost_.blocks;
  add_indexed_roots(doubtful_records, doubtful);
  std::vector<engine::LostBlock> damaged;
  for (const auto& [key, block] : doubtful) {
    if (key.second == wire_type(BlockType::root) && !readable.contains(key)) {
      damaged.push_back(named.contains(key) ? named.at(key) : block);
    }
  }
  RootList list = RootList::of(sound, std::move(damaged));
  log_doubts(list);
  return list;
}

void StoreEngine::log_doubts(const RootList& list) const {
  for (const engine::LostBlock& block : list.unreadable) {
    const bool is_lost = lost_.blocks.contains(engine::short_key(block.key));
    log_.error(fmt::format("cannot read a root: {} {}",
                           is_lost ? "a repair could not save" : "there is damage in",
                           block.name()));
  }
  if (lost_.has_unnamed || skipped_bytes_ > 0) {
    log_.warning("the store has had damage that may hide other roots; see 'venti check'");
  }
}

// None if the record cannot be read.
std::vector<engine::BlockHeader> StoreEngine::root_headers_at(uint64_t offset) {
  std::vector<engine::BlockHeader> headers;
  try {
    headers = reader_.read(offset, data_size())->header().blocks;
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
  }
  std::erase_if(headers, [](const engine::BlockHeader& header) {
    return header.key.wire_type != wire_type(BlockType::root);
  });
  return headers;
}

// Those that the index file knows in these records. Lookups know too little of their scores.
void StoreEngine::add_indexed_roots(const std::set<uint64_t>& offsets,
                                    engine::LostBlocks& roots) const {
  std::set<uint64_t> unexplained = offsets;
  const auto add = [&](const engine::IndexEntries& run) {
    for (const engine::IndexEntry& entry : run) {
      if (entry.wire_type == wire_type(BlockType::root) && offsets.contains(entry.offset)) {
        engine::LostBlock block{{{}, entry.wire_type}, false};
        base::store_integer(std::span(block.key.score.bytes).first(8), entry.half_score);
        roots.emplace(engine::short_key(entry), block);
        unexplained.erase(entry.offset);
      }
    }
  };
  if (!offsets.empty()) {
    engine::read_entries_in_runs(index_file_, 0, index_file_.size() / engine::kIndexEntrySize, add);
  }
  if (!unexplained.empty()) {
    base::fail(base::ErrorKind::damaged,
               "cannot read a root in the record at byte {}; run venti check --repair",
               *unexplained.begin());
  }
}

}  // namespace venti
