#include "venti/store/engine/store_engine.h"

#include <exception>

#include "venti/store/engine/index_check.h"
#include "venti/store/engine/packer.h"
#include "venti/store/engine/recovery.h"

namespace venti {
namespace {

// Takes about a batch from the front of `blocks`, leaving out empty ones. A run is staged in one
// step, so its blocks stay neighbours however many threads write.
std::vector<BlockWrite> take_run(std::span<const BlockWrite>& blocks) {
  std::vector<BlockWrite> run;
  size_t size = 0;
  while (!blocks.empty() && size < engine::kBatchBytes && run.size() < engine::kBatchBlocks) {
    const BlockWrite& block = blocks.front();
    if (block.bytes.size() > kMaxBlockSize) {
      base::fail(base::ErrorKind::too_large, "lump too large");
    }
    if (!block.bytes.empty()) {
      run.push_back(block);
    }
    size += block.bytes.size();
    blocks = blocks.subspan(1);
  }
  return run;
}

}  // namespace

StoreEngine::StoreEngine(base::Device& data, base::Device& index, const base::Clock& clock,
                         base::Log& log, EngineOptions options, EngineParts parts)
    : data_file_(data),
      index_file_(index),
      options_(options),
      lost_(std::move(parts.lost)),
      distant_(parts.distant),
      clock_(clock),
      log_(log),
      reader_(data),
      index_(index, log, {parts.tables, index_memory_limit(), options.has_thread}) {
  engine::Recovery recovery = options.trusts_index
                                  ? engine::nothing_to_recover(data, index)
                                  : engine::plan_recovery(data, index, index_.tabled_count());
  for (const std::string& finding : recovery.findings) {
    if (options.read_only) {
      // Beside a running writer, an unindexed tail is no cause for alarm.
      log_.info(finding + " (in memory only)");
    } else {
      log_.warning(finding);
    }
  }
  opened_ = {recovery.data_size, recovery.kept_entries};
  skipped_bytes_ = recovery.skipped_bytes;
  index_.load(recovery.kept_entries, recovery.new_entries);
  if (!options.read_only) {
    appender_.emplace(data, index, std::move(recovery), options.barriers, log);
  }
}

StoreEngine::StoreEngine(std::unique_ptr<base::Device> data, std::unique_ptr<base::Device> index,
                         const base::Clock& clock, base::Log& log, EngineOptions options,
                         EngineParts parts)
    : StoreEngine(*data, *index, clock, log, options, std::move(parts)) {
  owned_data_ = std::move(data);
  owned_index_ = std::move(index);
}

StoreEngine::~StoreEngine() {
  try {
    sync();
  } catch (const std::exception& error) {
    log_.error(fmt::format("the store was closed without a last sync: {}", error.what()));
  }
}

StoreEngine::Whereabouts StoreEngine::locate(const Score& score, BlockType type) const {
  const engine::BlockKey key{score, wire_type(type)};
  const base::Lock lock(mutex_);
  return {index_.glance(key), staging_.find(key)};
}

std::vector<uint64_t> StoreEngine::all_offsets(const Score& score, BlockType type,
                                               const Whereabouts& found, base::Wait wait) {
  if (found.is_complete) {
    return found.offsets;
  }
  std::vector<uint64_t> offsets;
  for (const engine::IndexSlot& slot : index_.find({score, wire_type(type)}, wait)) {
    offsets.push_back(slot.offset);
  }
  return offsets;
}

uint64_t StoreEngine::data_size() const {
  return appender_ ? appender_->data_size() : opened_.data_size;
}

StoreView StoreEngine::view() const {
  // A read-only store's files may have grown since it was opened.
  return {index_file_, index_file_.size(), data_file_,
          appender_ ? appender_->data_size() : data_file_.size(), lost_};
}

engine::RecordSource StoreEngine::records(base::Wait wait) {
  return [this, wait](uint64_t offset) { return reader_.read(offset, data_size(), wait); };
}

base::Bytes StoreEngine::read_one(const Score& score, BlockType type, base::Wait wait) {
  if (score == kZeroScore) {
    return {};
  }
  const Whereabouts found = locate(score, type);
  if (found.staged && Score::of(*found.staged) == score) {
    return *found.staged;
  }
  if (found.staged) {
    base::fail(base::ErrorKind::damaged, "block {} does not match its score", score.hex());
  }
  if (!found.is_complete && !found.offsets.empty()) {
    try {
      return engine::read_block(score, type, found.offsets, records(wait));
    } catch (const base::Error& error) {
      base::rethrow_if_outage(error);
    }
  }
  const std::vector<uint64_t> offsets = all_offsets(score, type, found, wait);
  if (offsets.empty() && wait == base::Wait::no) {
    throw base::WouldWait();
  }
  if (offsets.empty()) {
    refuse_if_lost(score, type);
  }
  try {
    return engine::read_block(score, type, offsets, records(wait));
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::damaged && wait == base::Wait::yes) {
      std::ranges::for_each(offsets, [this](uint64_t offset) { note_damage(offset, 1); });
    }
    throw;
  }
}

void StoreEngine::note_damage(uint64_t offset, uint64_t size) {
  if (distant_ != nullptr) {
    distant_->note_damage(offset, size);
  }
}

void StoreEngine::read_blocks(std::span<BlockRead> blocks) {
  for (BlockRead& block : blocks) {
    block.bytes.clear();
    block.error.reset();
    try {
      block.bytes = read_one(block.score, block.type);
    } catch (const base::Error& error) {
      block.error = error;
      if (error.kind() == base::ErrorKind::damaged && block.score != kLossProbeScore) {
        ++damaged_reads_;
      }
    }
  }
}

// Every failure is left to `read_blocks`, so that it is counted once.
bool StoreEngine::try_read_blocks(std::span<BlockRead> blocks) {
  try {
    for (BlockRead& block : blocks) {
      block.error.reset();
      block.bytes = read_one(block.score, block.type, base::Wait::no);
    }
    return true;
  } catch (const base::WouldWait&) {
    return false;
  } catch (const base::Error&) {
    return false;
  }
}

void StoreEngine::write_blocks(std::span<const BlockWrite> blocks) {
  offered_bytes_ += total_size(blocks);
  if (!appender_) {
    base::fail(base::ErrorKind::read_only, "read only");
  }
  appender_->check_running();
  // What an earlier failure left behind goes first, so that staged blocks cannot pile up.
  write_sealed_batches();
  std::vector<BlockWrite> unknown;
  if (distant_ != nullptr) {
    unknown = without_known_duplicates(blocks);
    blocks = unknown;
  }
  std::vector<Score> clashes;
  while (!blocks.empty()) {
    stage(take_run(blocks), clashes);
    write_sealed_batches();
    if (appender_->sync_is_due()) {
      appender_->sync();
      index_.tidy();
    }
  }
  if (!clashes.empty()) {
    throw Clash(std::move(clashes));
  }
}

// The duplicates that remain will be read back, and are fetched together.
std::vector<BlockWrite> StoreEngine::without_known_duplicates(std::span<const BlockWrite> blocks) {
  std::vector<engine::DistantData::Duplicate> duplicates;
  for (const BlockWrite& block : blocks) {
    const Whereabouts found = locate(block.score, block.type);
    const std::vector<uint64_t> offsets =
        found.offsets.empty() ? all_offsets(block.score, block.type, found) : found.offsets;
    if (!found.staged && !offsets.empty()) {
      duplicates.push_back({block, offsets.front()});
    }
  }
  const std::vector<bool> is_known = distant_->vouch_for(duplicates);
  std::set<std::pair<const uint8_t*, BlockName>> known;
  std::vector<uint64_t> to_compare;
  for (size_t i = 0; i < duplicates.size(); ++i) {
    const auto& [block, offset] = duplicates[i];
    if (is_known[i]) {
      known.emplace(block.bytes.data(), BlockName{block.type, block.score});
    } else {
      to_compare.push_back(offset);
    }
  }
  distant_->prefetch(to_compare);
  std::vector<BlockWrite> rest;
  std::ranges::copy_if(blocks, std::back_inserter(rest), [&](const BlockWrite& block) {
    return !known.contains({block.bytes.data(), {block.type, block.score}});
  });
  const base::Lock lock(mutex_);
  written_bytes_ += total_size(blocks) - total_size(rest);
  duplicate_bytes_ += total_size(blocks) - total_size(rest);
  return rest;
}

StoreEngine::Incoming StoreEngine::examine(const BlockWrite& block) {
  const Whereabouts found = locate(block.score, block.type);
  if (found.staged && base::text_of(*found.staged) != base::text_of(block.bytes)) {
    throw Clash({block.score});
  }
  if (found.staged || engine::holds_block(block, found.offsets, records())) {
    return {block, nullptr, found.stamp};
  }
  const std::vector<uint64_t> offsets = all_offsets(block.score, block.type, found);
  if (!found.is_complete && engine::holds_block(block, offsets, records())) {
    return {block, nullptr, found.stamp};
  }
  if (!offsets.empty()) {
    log_.warning(fmt::format("block {} has no sound copy; storing it again", block.score.hex()));
  }
  return {block, std::make_shared<base::Bytes>(base::to_bytes(block.bytes)), found.stamp};
}

// Under the lock. Fails if the block has arrived by another way since it was examined.
bool StoreEngine::try_stage(const Incoming& incoming) {
  const BlockWrite& block = incoming.block;
  if (incoming.copy) {
    const engine::BlockKey key{block.score, wire_type(block.type)};
    if (staging_.find(key) || index_.stamp(key) != incoming.stamp) {
      return false;
    }
    staging_.add(block.type, block.score, incoming.copy);
  } else {
    duplicate_bytes_ += block.bytes.size();
  }
  written_bytes_ += block.bytes.size();
  return true;
}

void StoreEngine::stage(std::vector<BlockWrite> blocks, std::vector<Score>& clashes) {
  while (!blocks.empty()) {
    std::vector<Incoming> examined;
    examined.reserve(blocks.size());
    for (const BlockWrite& block : blocks) {
      try {
        examined.push_back(examine(block));
      } catch (const Clash&) {
        clashes.push_back(block.score);
      }
    }
    blocks.clear();
    const base::Lock lock(mutex_);
    for (const Incoming& incoming : examined) {
      if (!try_stage(incoming)) {
        blocks.push_back(incoming.block);
      }
    }
  }
}

void StoreEngine::write_sealed_batches() {
  const base::Lock lock(mutex_);
  const uint64_t limit = staging_.next_number();
  while (const std::optional<engine::Staging::Claim> batch = staging_.claim(limit)) {
    write_batch(*batch);
  }
}

// Lets go of the lock meanwhile. The blocks move from staging to the index in one step.
void StoreEngine::write_batch(const engine::Staging::Claim& batch) {
  engine::Appender::Appended appended{};
  try {
    const base::Unlocked unlocked(mutex_);
    const auto now = static_cast<uint32_t>(clock_.now_seconds());
    appended = appender_->append(engine::pack(batch.blocks, now));
  } catch (...) {
    staging_.give_back(batch.number);
    batch_released_.notify_all();
    throw;
  }
  index_.insert(appended.first_number, appended.entries);
  staging_.finish(batch.number);
  batch_released_.notify_all();
}

void StoreEngine::sync() {
  if (!appender_) {
    return;
  }
  base::Lock lock(mutex_);
  staging_.seal();
  const uint64_t limit = staging_.next_number();
  while (!staging_.finished_below(limit)) {
    if (const std::optional<engine::Staging::Claim> batch = staging_.claim(limit)) {
      write_batch(*batch);
    } else {
      batch_released_.wait(mutex_);
    }
  }
  lock.unlock();
  appender_->sync();
  index_.tidy();
}

StoreStatistics StoreEngine::statistics() const {
  const base::Lock lock(mutex_);
  const uint64_t size = data_size();
  return {.blocks = index_.size() + staging_.block_count(),
          .stored_bytes = size,
          .offered_bytes = offered_bytes_,
          .new_bytes = written_bytes_ - duplicate_bytes_,
          .appended_bytes = size - opened_.data_size,
          .damaged_reads = damaged_reads_};
}

LocalStoreStats StoreEngine::stats() const {
  const base::Lock lock(mutex_);
  return {.blocks = index_.size() + staging_.block_count(),
          .stored_bytes = data_size(),
          .index_memory_bytes = index_.memory_bytes(),
          .written_bytes = written_bytes_,
          .duplicate_bytes = duplicate_bytes_};
}

}  // namespace venti
