#include "venti/store/backend/s3/merger.h"

#include <utility>

namespace venti::s3 {
namespace {

// A merge costs two states, so it waits until it saves this many segments.
constexpr size_t kLeastSaved = 16;
constexpr size_t kMostSavedAtOnce = 512;

uint64_t bytes_in(std::span<const Segment> neighbours) {
  return neighbours.empty() ? 0 : neighbours.back().end() - neighbours.front().offset;
}

// One that is much larger than all that follow waits, so that a byte is uploaded only a few times.
std::span<const Segment> worth_merging(std::span<const Segment> run) {
  while (run.size() > 1 && run.front().size > 2 * bytes_in(run.subspan(1))) {
    run = run.subspan(1);
  }
  return run;
}

bool is_all_sound(base::ByteView records) {
  while (!records.empty()) {
    const std::optional<engine::Record> record = engine::parse_record(records);
    if (!record || !record->is_sound()) {
      return false;
    }
    records = records.subspan(record->header().record_size());
  }
  return true;
}

}  // namespace

std::vector<Merger::Group> Merger::plan(uint64_t end) const {
  const auto is_small = [this](const Segment& segment) {
    return segment.size < segment_bytes_ / 4 && !damaged_.contains(segment.name);
  };
  std::vector<Group> groups;
  file_.visit_segments(end, [&](std::span<const Segment> rest) {
    for (size_t saved = 0; !rest.empty() && saved < kMostSavedAtOnce;) {
      size_t count = 0;
      while (count < std::min(rest.size(), kMostSavedAtOnce) && is_small(rest[count]) &&
             bytes_in(rest.first(count + 1)) <= segment_bytes_) {
        ++count;
      }
      if (const std::span<const Segment> group = worth_merging(rest.first(count));
          group.size() > 1) {
        groups.emplace_back(group.begin(), group.end());
        saved += group.size() - 1;
      }
      rest = rest.subspan(std::max<size_t>(count, 1));
    }
  });
  return groups;
}

bool Merger::is_due(uint64_t end) const {
  size_t saved = 0;
  for (const Group& group : plan(end)) {
    saved += group.size() - 1;
  }
  return pending_ || saved >= kLeastSaved;
}

void Merger::run(uint64_t end) {
  settle();
  const std::vector<Group> groups = plan(end);
  if (groups.empty()) {
    return;
  }
  rewriter_.require_deleting();
  Pending pending{rewriter_.begin()};
  uint64_t done_bytes = 0;
  for (const Group& group : groups) {
    if (const auto records = done_bytes < segment_bytes_ ? fetch(group) : std::nullopt) {
      upload(group, *records, pending);
      done_bytes += records->size();
    }
  }
  pending_ = std::move(pending);
  settle();
}

// From the bucket itself, so that it is verified. Nothing if any of it is damaged.
std::optional<base::Bytes> Merger::fetch(const Group& group) {
  base::Bytes records(bytes_in(group));
  std::vector<uint8_t> is_sound(group.size());
  base::WorkerPool(kSmallRequestsAtOnce).run_each(group.size(), [&](size_t number) {
    const Segment& part = group[number];
    const std::optional<Object> object = bucket_.get(part.name.data_key(), std::nullopt);
    if (object && object->bytes.size() == part.size && is_all_sound(object->bytes)) {
      base::copy_bytes(object->bytes,
                       std::span(records).subspan(part.offset - group.front().offset));
      is_sound[number] = 1;
    }
  });
  const size_t damaged_before = damaged_.size();
  for (size_t number = 0; number < group.size(); ++number) {
    if (is_sound[number] == 0) {
      damaged_.insert(group[number].name);
    }
  }
  return damaged_.size() == damaged_before ? std::optional(std::move(records)) : std::nullopt;
}

void Merger::upload(const Group& group, base::ByteView records, Pending& pending) {
  const auto name_of = [&](const Segment& part) {
    return SegmentName{part.name.state, part.name.sequence, pending.revision};
  };
  base::WorkerPool(kSmallRequestsAtOnce).run_each(group.size(), [&](size_t number) {
    upload_segment(bucket_, name_of(group[number]), number == 0 ? records : base::ByteView());
  });
  pending.merged.push_back({name_of(group.front()), group.front().offset, records.size()});
  for (const Segment& part : group) {
    pending.waste.add_obsolete(part);
    if (part != group.front()) {
      pending.waste.emptied.push_back(name_of(part));
    }
  }
}

void Merger::settle() {
  if (!pending_) {
    return;
  }
  rewriter_.commit(pending_->revision);
  const Pending done = *std::exchange(pending_, std::nullopt);
  for (const Segment& merged : done.merged) {
    file_.note_merged(merged);
  }
  rewriter_.finish(done.waste);
}

}  // namespace venti::s3
