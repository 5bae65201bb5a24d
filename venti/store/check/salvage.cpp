#include "venti/store/check/salvage.h"

#include <algorithm>
#include <set>

namespace venti::check {
namespace {

using Entries = std::span<const engine::IndexEntry>;

// Sixty-four bits do not agree by chance, so the rest of the header's score is what is damaged.
bool resembles(const Score& listed, const Score& actual) {
  const auto last_word = [](const Score& score) {
    return base::load_integer(base::ByteView(score.bytes).last(sizeof(uint64_t)));
  };
  return engine::half_score(listed) == engine::half_score(actual) ||
         last_word(listed) == last_word(actual);
}

// By its own header, with as much of the payload as there is.
std::optional<engine::Record> read_as_found(base::ByteView bytes) {
  std::optional<engine::RecordHeader> header = engine::parse_header(bytes);
  if (!header) {
    return std::nullopt;
  }
  const base::ByteView rest = bytes.subspan(header->size());
  const base::ByteView payload = rest.first(std::min(rest.size(), header->payload_size));
  return engine::Record(std::move(*header), payload);
}

// With the magic, count and length that the index implies.
std::optional<engine::Record> read_as_indexed(base::ByteView bytes, Entries entries,
                                              uint64_t size) {
  if (entries.empty() || size > bytes.size()) {
    return std::nullopt;
  }
  base::Bytes record = base::to_bytes(bytes.first(size));
  if (!engine::restore_framing(record, entries.front().compressed, entries.size())) {
    return std::nullopt;
  }
  return engine::parse_record(record);
}

// Gathers blocks that verify, each once under each type that is claimed for it.
class Rescue {
 public:
  explicit Rescue(Entries entries) : entries_(entries) {}

  // The record must outlive this.
  void search(const engine::Record& record, bool heeds_header) {
    const std::vector<engine::BlockHeader>& headers = record.header().blocks;
    for (size_t number = 0; number < headers.size(); ++number) {
      const base::ByteView bytes = record.block(number);
      const Score score = Score::of(bytes);
      if (heeds_header && resembles(headers[number].key.score, score)) {
        save({score, headers[number].key.wire_type}, bytes, headers[number].time_seconds);
      }
      for (const engine::IndexEntry& entry : entries_) {
        if (entry.half_score == engine::half_score(score)) {
          save({score, entry.wire_type}, bytes, headers[number].time_seconds);
        }
      }
    }
  }

  bool has_saved_any() const { return !blocks_.empty(); }

  // Whether a block with this key should be there, and is not.
  bool lacks(const engine::ShortKey& key) const {
    return from_wire_type(key.second) && !keys_.contains(key) &&
           key.first != engine::half_score(kZeroScore);
  }

  engine::Packed pack() const { return engine::pack(blocks_, time_seconds_); }

 private:
  void save(const engine::BlockKey& key, base::ByteView bytes, uint32_t time_seconds) {
    if (lacks(engine::short_key(key))) {
      time_seconds_ = blocks_.empty() ? time_seconds : time_seconds_;
      keys_.insert(engine::short_key(key));
      blocks_.push_back({from_wire_type(key.wire_type).value(), key.score, bytes});
    }
  }

  Entries entries_;
  std::set<engine::ShortKey> keys_;
  std::vector<BlockWrite> blocks_;
  uint32_t time_seconds_ = 0;
};

// The header has the rest of the score, if it agrees with the entry on both sides of that.
engine::LostBlock name_lost_block(const engine::IndexEntry& entry,
                                  std::span<const engine::BlockHeader> headers) {
  for (const engine::BlockHeader& header : headers) {
    if (engine::short_key(header.key) == engine::short_key(entry)) {
      return {header.key};
    }
  }
  engine::LostBlock block{.key = {.score = {}, .wire_type = entry.wire_type},
                          .score_is_whole = false};
  base::store_integer(std::span(block.key.score.bytes).first(sizeof(uint64_t)), entry.half_score);
  return block;
}

}  // namespace

Salvage salvage_record(base::ByteView bytes, Entries entries, uint64_t size) {
  const std::optional<engine::Record> found = read_as_found(bytes);
  const std::optional<engine::Record> restored = read_as_indexed(bytes, entries, size);
  Salvage result;
  Rescue rescue(entries);
  std::span<const engine::BlockHeader> headers;
  if (found) {
    rescue.search(*found, true);
    headers = found->header().blocks;
    result.claimed_size = found->header().record_size();
  }
  // A damaged count also lists more than the index does, but then no block verifies.
  const bool header_says_more =
      headers.size() > entries.size() && (entries.empty() || rescue.has_saved_any());
  if (restored) {
    rescue.search(*restored, true);
    headers = found ? headers : std::span(restored->header().blocks);
  }
  for (const engine::IndexEntry& entry : entries) {
    if (rescue.lacks(engine::short_key(entry))) {
      result.lost.emplace(engine::short_key(entry), name_lost_block(entry, headers));
    }
  }
  for (const engine::BlockHeader& header : headers) {
    if (header_says_more && rescue.lacks(engine::short_key(header.key))) {
      result.unindexed.emplace(engine::short_key(header.key), engine::LostBlock{header.key});
    }
  }
  result.saved = rescue.pack();
  return result;
}

engine::Packed salvage_types(const engine::Record& record, Entries entries) {
  Rescue rescue(entries);
  rescue.search(record, false);
  return rescue.pack();
}

}  // namespace venti::check
