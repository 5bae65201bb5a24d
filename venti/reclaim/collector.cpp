#include "venti/reclaim/collector.h"

namespace venti {
namespace {

// Writers wait while the last of it is copied.
constexpr uint64_t kLittleEnoughBytes = 4 * base::kMiB;
constexpr int kMostRoundsOfCatchingUp = 8;

// Gives each record's size, from where the next begins, with the number of its blocks and of those
// that stay.
class RecordTally {
 public:
  void add(const local::IndexEntry& entry, bool stays) {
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

Collector::Collector(LocalStore& store, Backing& backing, const Holds& holds,
                     const ReclaimRequest& request, const Marker::Reader& read)
    : store_(store),
      backing_(backing),
      holds_(holds),
      request_(request),
      marker_(store, with_progress(read, request)) {}

ReclaimReport Collector::plan() {
  roots_ = store_.roots();
  if (roots_.unreadable > 0) {
    base::fail(base::ErrorKind::damaged, "a root cannot be read, so what it needs is not known");
  }
  Hold certain([this] { return backing_.open_scratch(); });
  Hold possible([this] { return backing_.open_scratch(); });
  request_.list_needs(certain, possible);

  marked_extent_ = store_.settle();
  mark_roots();
  mark_list(certain, 0, certain.size(), Marker::Need::certain);
  mark_list(possible, 0, possible.size(), Marker::Need::possible);
  // They are tiny, and to free them would rewrite segments in which nothing else has changed.
  marker_.mark(roots_.cancelled_notices, Marker::Need::possible);
  mark_held();
  ReclaimReport report{.dropped_roots = unmarked_roots()};
  report.kept_roots = roots_.roots.size() - report.dropped_roots.size();
  estimate(report);
  return report;
}

void Collector::mark_roots() {
  for (const StoredRoot& stored : roots_.roots) {
    try {
      if (request_.keeps_root(stored)) {
        marker_.mark({{BlockType::root, stored.score}}, Marker::Need::certain);
      }
    } catch (const base::Error& error) {
      base::fail(error.kind(), "under {}:{}: {}", stored.root.type, stored.score.hex(),
                 error.what());
    }
  }
}

void Collector::mark_list(const Hold& hold, uint64_t first, uint64_t end, Marker::Need need) {
  while (first < end) {
    std::vector<BlockName> blocks = hold.read(first);
    first += blocks.size();
    std::erase_if(blocks, [](const BlockName& block) { return block.score == kZeroScore; });
    marker_.mark(std::move(blocks), need);
  }
}

// Only as far as they go now, since a busy client's list has no end.
void Collector::mark_held() {
  const std::vector<std::shared_ptr<Hold>> holds = holds_.of_reclaim();
  std::vector<uint64_t> ends(holds.size());
  std::ranges::transform(holds, ends.begin(), &Hold::size);
  // Only what is in the index can be marked.
  store_.sync();
  hold_positions_.resize(holds.size());
  for (size_t number = 0; number < holds.size(); ++number) {
    mark_list(*holds[number], hold_positions_[number], ends[number], Marker::Need::possible);
  }
  hold_positions_ = ends;
  mark_tombstones();
}

// A forgotten root that has to stay this time must still count as forgotten the next.
void Collector::mark_tombstones() {
  for (const auto& [score, tombstone] : roots_.tombstones) {
    if (marker_.is_marked({BlockType::root, tombstone.root})) {
      marker_.mark({{BlockType::root, score}}, Marker::Need::possible);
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
  constexpr uint64_t kStretchBytes = 16 * base::kMiB;
  RecordTally tally;
  Sieve trial(store_, marked_extent_.data_size,
              [this](uint64_t /*bytes*/) { request_.on_progress(0); });
  while (trial.position() < marked_extent_.data_size) {
    const uint64_t limit = std::min(trial.position() + kStretchBytes, marked_extent_.data_size);
    const Stretch stretch = trial.next(limit, marked_extent_);
    for (size_t number = 0; number < stretch.entries.size(); ++number) {
      tally.add(stretch.entries[number], stretch.stays[number]);
    }
  }
  tally.end_record(marked_extent_.data_size);
  report.blocks = marked_extent_.entry_count;
  report.bytes = marked_extent_.data_size;
  report.freed_blocks = tally.freed_blocks;
  report.freed_bytes = tally.freed_bytes;
  most_kept_bytes_ =
      tally.most_kept_bytes + (report.blocks - report.freed_blocks) * local::kIndexEntrySize;
}

std::unique_ptr<Rewrite> Collector::rewrite() {
  std::unique_ptr<Rewrite> rewrite = backing_.begin_rewrite(most_kept_bytes_);
  sieve_.emplace(store_, marked_extent_.data_size, request_.on_progress);
  marker_.rescue_before(marked_extent_.data_size);
  rewrite->take(*sieve_, marked_extent_);
  for (int round = 0; round < kMostRoundsOfCatchingUp; ++round) {
    rewrite->flush();
    if (catch_up(*rewrite) < kLittleEnoughBytes) {
      break;
    }
  }
  return rewrite;
}

uint64_t Collector::catch_up(Rewrite& rewrite) {
  mark_held();
  const uint64_t before = sieve_->position();
  rewrite.take(*sieve_, store_.settle());
  return sieve_->position() - before;
}

}  // namespace venti
