#include "venti/store/reclaim/collector.h"

#include "venti/copy/references.h"
#include "venti/store/reclaim/refusals.h"

namespace venti {
namespace {

// Writers wait while the last of it is copied.
constexpr uint64_t kLittleEnoughBytes = 4 * base::kMiB;
constexpr int kMostRoundsOfCatchingUp = 8;

// Gives each record's size, from where the next begins, with the number of its blocks and of those
// that stay.
class RecordTally {
 public:
  void add(const engine::IndexEntry& entry, bool stays) {
    if (entry.offset != offset_) {
      end_record(entry.offset);
    }
    ++blocks_;
    staying_ += stays ? 1 : 0;
    freed_blocks += stays ? 0 : 1;
  }

  void end_record(uint64_t end) {
    const uint64_t size = end - std::exchange(offset_, end);
    freed_bytes += blocks_ == 0 ? size : size * (blocks_ - staying_) / blocks_;
    most_kept_bytes += staying_ > 0 ? size : 0;
    blocks_ = 0;
    staying_ = 0;
  }

  uint64_t freed_blocks = 0;
  uint64_t freed_bytes = 0;
  uint64_t most_kept_bytes = 0;

 private:
  uint64_t offset_ = 0;
  uint64_t blocks_ = 0;
  uint64_t staying_ = 0;
};

Marker::Reader with_progress(const Marker::Reader& read, const ReclaimRequest& request) {
  return [read, &request](std::span<BlockRead> blocks) {
    read(blocks);
    uint64_t bytes = 0;
    for (const BlockRead& block : blocks) {
      bytes += block.bytes.size();
    }
    request.on_progress(bytes);
  };
}

}  // namespace

Collector::Collector(StoreEngine& store, Backend& backend, const KeepLists& keep_lists,
                     const ReclaimRequest& request, const Marker::Reader& read)
    : store_(store),
      backend_(backend),
      keep_lists_(keep_lists),
      request_(request),
      marks_([&backend] { return backend.open_scratch(); }, store.index_memory_limit() / 16),
      marker_(store, marks_, with_progress(read, request)) {}

ReclaimReport Collector::plan(RootList roots) {
  roots_ = std::move(roots);
  require_known_needs(store_, roots_, request_);
  deal_with_damaged_roots();
  marked_extent_ = store_.sync_extent();
  store_.require_index_unchanged(marked_extent_);

  ReclaimReport report;
  mark_roots();
  marker_.mark(request_.certain, Marker::Need::certain);
  if (!request_.ignores_pins) {
    mark_bookkeeping();
    mark_other_disks(report);
  }
  marker_.mark(request_.possible, Marker::Need::possible);
  marker_.mark(missed_, Marker::Need::possible);
  mark_keep_lists();
  report.dropped_roots = unmarked_roots();
  report.kept_roots = roots_.roots.size() - report.dropped_roots.size();
  estimate(report);
  return report;
}

// Nothing needs any of them by now. Their tombstones say so to later reclaims.
void Collector::deal_with_damaged_roots() {
  for (const engine::LostBlock& block : roots_.unreadable) {
    roots_.spent.insert(engine::half_score(block.key.score));
    roots_.rewritable.push_back(Tombstone{block.key.score}.as_root());
  }
  marker_.pass_over(roots_.spent);
  if (request_.is_dry_run) {
    return;
  }
  for (const Root& root : roots_.rewritable) {
    const Score score = store_.write(BlockType::root, root.encode());
    if (const std::optional<Tombstone> tombstone = Tombstone::in(root)) {
      roots_.tombstones.emplace(score, *tombstone);
    }
  }
}

void Collector::mark_roots() {
  for (const StoredRoot& stored : roots_.roots) {
    try {
      if (request_.keeps_root(stored) && !is_unwanted(stored.score, request_)) {
        marker_.mark({{BlockType::root, stored.score}}, Marker::Need::certain);
      }
    } catch (const base::Error& error) {
      base::fail(error.kind(), "under {}:{}: {}", stored.root.type, stored.score.hex(),
                 error.what());
    }
  }
}

// Old pins stay too, without what they led to. They are tiny, and to free them would rewrite a
// store in which nothing else has changed.
void Collector::mark_bookkeeping() {
  for (const auto& [id, disk] : roots_.disks) {
    marker_.mark_alone({BlockType::root, Score::of(Registration{id}.as_root().encode())});
  }
  for (const Pin& pin : roots_.pins) {
    marker_.mark_alone({BlockType::root, Score::of(pin.as_root().encode())});
    mark_serials(pin);
    const std::optional<base::Bytes> top = marker_.mark_alone({BlockType::directory, pin.contents});
    for (const Reference& part : references_in(BlockType::directory, top.value_or(base::Bytes()))) {
      marker_.mark_alone({part.type, part.score});
    }
  }
}

// A crash may have left the numbers before it with a serial and no pin.
void Collector::mark_serials(const Pin& pin) {
  for (uint64_t number = pin.number; number > 0; --number) {
    const base::Bytes serial = pin_serial(pin.disk, number);
    const BlockName name{BlockType::data, Score::of(serial)};
    if (marker_.is_marked(name) || !has_block(store_, name)) {
      return;
    }
    if (!marker_.mark_alone(name) && !request_.is_dry_run) {
      store_.write(name.type, serial);
    }
  }
}

void Collector::mark_pins(uint64_t id, const StoredDisk& disk) {
  try {
    for (const Pin& pin : disk.pins) {
      if (pin.state != Pin::State::retired) {
        std::vector<BlockName> blocks = PinContents::read_summary(store_, pin.contents).blocks;
        blocks.push_back({BlockType::root, Score::of(pin.as_root().encode())});
        marker_.mark(std::move(blocks), Marker::Need::certain);
        std::ranges::copy(PinContents::read_missing(store_, pin.contents),
                          std::back_inserter(missed_));
      }
    }
  } catch (const base::Error& error) {
    base::fail(error.kind(), "under the pin of disk {}: {}", disk_id_text(id), error.what());
  }
}

// The caller's own come first, so that each of the others is charged with what only it keeps.
void Collector::mark_other_disks(ReclaimReport& report) {
  std::map<uint64_t, StoredDisk> others = roots_.disks;
  for (const uint64_t id : request_.own_disks) {
    const auto own = others.extract(id);
    if (request_.unwritten_pins.contains(id)) {
      marker_.mark(request_.unwritten_pins.at(id), Marker::Need::certain);
    } else if (own) {
      mark_pins(id, own.mapped());
    }
  }
  std::erase_if(others, [](const auto& other) { return other.second.is_retired(); });
  if (others.empty()) {
    return;
  }
  report.other_disks = others.size();
  mark_tombstones();
  estimate(report);
  for (const auto& [id, disk] : others) {
    const uint64_t freed_bytes = report.freed_bytes;
    const uint64_t marked_count = marker_.marked_count();
    mark_pins(id, disk);
    if (marker_.marked_count() > marked_count) {
      estimate(report);
      report.pinned.push_back({id, description_of(store_, disk).value_or(DiskDescription()),
                               freed_bytes - report.freed_bytes, request_.unpin_command(id)});
    }
  }
}

// Only as far as they go now, since a busy client's list has no end.
void Collector::mark_keep_lists() {
  const std::vector<std::shared_ptr<KeepList>> keep_lists = keep_lists_.of_reclaim();
  std::vector<uint64_t> ends(keep_lists.size());
  std::ranges::transform(keep_lists, ends.begin(), &KeepList::size);
  // Only what is in the index can be marked.
  store_.sync();
  keep_list_positions_.resize(keep_lists.size());
  for (size_t number = 0; number < keep_lists.size(); ++number) {
    for (uint64_t first = keep_list_positions_[number]; first < ends[number];) {
      std::vector<BlockName> blocks = keep_lists[number]->read(first);
      first += blocks.size();
      marker_.mark(std::move(blocks), Marker::Need::possible);
    }
  }
  keep_list_positions_ = ends;
  mark_tombstones();
}

// A forgotten root that has to stay this time must still count as forgotten the next. So must one
// on the list of lost blocks, which also would miss a tombstone that is on it.
void Collector::mark_tombstones() {
  const StoreView files = store_.view();
  const auto was_lost = [&lost = files.lost.blocks](const Score& root) {
    return lost.contains({engine::half_score(root), wire_type(BlockType::root)});
  };
  for (const auto& [score, tombstone] : roots_.tombstones) {
    if (marker_.is_marked({BlockType::root, tombstone.root}) || was_lost(tombstone.root) ||
        was_lost(score)) {
      marker_.mark_alone({BlockType::root, score});
    }
  }
}

std::vector<StoredRoot> Collector::unmarked_roots() const {
  std::vector<StoredRoot> unmarked = roots_.roots;
  std::erase_if(unmarked, [this](const StoredRoot& stored) {
    return marker_.is_marked({BlockType::root, stored.score});
  });
  return unmarked;
}

void Collector::estimate(ReclaimReport& report) {
  constexpr uint64_t kRangeBytes = 16 * base::kMiB;
  RecordTally tally;
  Compactor trial(store_, marks_, marked_extent_.data_size,
                  [this](uint64_t /*bytes*/) { request_.on_progress(0); });
  while (trial.position() < marked_extent_.data_size) {
    const uint64_t limit = std::min(trial.position() + kRangeBytes, marked_extent_.data_size);
    const RecordRange range = trial.next(limit, marked_extent_);
    for (size_t number = 0; number < range.entries.size(); ++number) {
      tally.add(range.entries[number], range.stays[number]);
    }
  }
  tally.end_record(marked_extent_.data_size);
  report.blocks = marked_extent_.entry_count;
  report.bytes = marked_extent_.data_size;
  report.freed_blocks = tally.freed_blocks;
  report.freed_bytes = tally.freed_bytes;
  most_kept_bytes_ =
      tally.most_kept_bytes + (report.blocks - report.freed_blocks) * engine::kIndexEntrySize;
}

std::unique_ptr<Rewrite> Collector::rewrite() {
  std::unique_ptr<Rewrite> rewrite = backend_.begin_rewrite(most_kept_bytes_);
  compactor_.emplace(store_, marks_, marked_extent_.data_size, request_.on_progress);
  marker_.rescue_before(marked_extent_.data_size);
  rewrite->take(*compactor_, marked_extent_);
  for (int round = 0; round < kMostRoundsOfCatchingUp; ++round) {
    rewrite->flush();
    if (catch_up(*rewrite) < kLittleEnoughBytes) {
      break;
    }
  }
  return rewrite;
}

uint64_t Collector::catch_up(Rewrite& rewrite) {
  mark_keep_lists();
  const uint64_t before = compactor_->position();
  rewrite.take(*compactor_, store_.sync_extent());
  return compactor_->position() - before;
}

}  // namespace venti
