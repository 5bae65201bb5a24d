#include "venti/store/engine/appender.h"

#include <algorithm>
#include <exception>
#include <utility>

#include "venti/store/engine/index_check.h"

namespace venti::engine {
namespace {

// These bound what start-up must scan after a crash, when no client ever syncs.
constexpr uint64_t kSyncDueBytes = 256 * base::kMiB;
constexpr size_t kSyncDueEntries = 65536;

constexpr uint64_t kWritebackBytes = 4 * base::kMiB;

void shrink(base::Device& device, uint64_t size) {
  if (device.size() > size) {
    device.resize(size);
  }
}

}  // namespace

Appender::Appender(base::Device& data, base::Device& index, Recovery recovery, bool barriers,
                   base::Log& log)
    : data_(data),
      index_(index),
      barriers_(barriers),
      log_(log),
      writeback_offset_(recovery.data_size),
      entry_count_(recovery.kept_entries + recovery.new_entries.size()),
      data_size_(recovery.data_size),
      durable_size_(recovery.data_size),
      unwritten_entries_(std::move(recovery.new_entries)),
      written_entry_count_(recovery.kept_entries),
      durable_entry_count_(recovery.kept_entries) {
  try {
    truncate_tails();
    write_index();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space) {
      throw;
    }
    log_.warning(fmt::format("{}; the store takes no blocks until it has room", error.what()));
    barrier(data_);
  }
}

// Both cuts are durable before anything is appended, so old bytes cannot return among new ones.
void Appender::truncate_tails() {
  shrink(data_, data_size_);
  barrier(data_);
  shrink(index_, written_entry_count_ * kIndexEntrySize);
  barrier(index_);
  tails_are_truncated_ = true;
}

Appender::Appended Appender::append(Packed packed) {
  base::Lock lock(append_mutex_);
  write_at_end(packed);
  const uint64_t first_number = std::exchange(entry_count_, entry_count_ + packed.entries.size());
  const uint64_t start = writeback_offset_;
  const uint64_t length = data_size_ - start;
  if (barriers_ && length >= kWritebackBytes) {
    writeback_offset_ += length;
    lock.unlock();
    data_.start_writeback(start, length);
  }
  return {first_number, std::move(packed.entries)};
}

void Appender::write_at_end(Packed& packed) {
  check_running();
  if (!tails_are_truncated_) {
    truncate_tails();
  }
  const uint64_t offset = data_size_;
  if (packed.bytes.size() > kMaxDataSize - offset) {
    base::fail(base::ErrorKind::no_space, "{} is as large as its format allows", data_.name());
  }
  if (tail_is_torn_) {
    shrink(data_, offset);
  }
  tail_is_torn_ = true;
  data_.write(offset, packed.bytes);
  tail_is_torn_ = false;

  const base::Lock lock(mutex_);
  for (IndexEntry& entry : packed.entries) {
    entry.offset += offset;
    unsynced_entries_.push_back(entry);
  }
  data_size_ += packed.bytes.size();
}

void Appender::sync() {
  const base::Lock lock(mutex_);
  const uint64_t wanted = data_size_;
  while (committing_ && durable_size_ < wanted) {
    committed_.wait(mutex_);
  }
  throw_if_stopped();
  if (durable_size_ < wanted) {
    commit();
  }
}

void Appender::commit() {
  const uint64_t size = data_size_;
  unwritten_entries_.append(unsynced_entries_);
  unsynced_entries_.clear();
  committing_ = true;

  std::exception_ptr failure;
  try {
    const base::Unlocked unlocked(mutex_);
    barrier(data_);
    write_index();
  } catch (...) {
    failure = std::current_exception();
  }

  committing_ = false;
  committed_.notify_all();
  if (failure) {
    std::rethrow_exception(failure);
  }
  durable_size_ = size;
}

void Appender::write_index() {
  while (first_unwritten_ < unwritten_entries_.size()) {
    if (written_entry_count_ == durable_entry_count_ + kUnsyncedEntryLimit) {
      barrier(index_);
      durable_entry_count_ = written_entry_count_;
    }
    const uint64_t room = durable_entry_count_ + kUnsyncedEntryLimit - written_entry_count_;
    try {
      const IndexEntries run = unwritten_entries_.read(first_unwritten_, room);
      index_.write(written_entry_count_ * kIndexEntrySize, encode_entries(run));
      written_entry_count_ += run.size();
      first_unwritten_ += run.size();
    } catch (const base::Error& error) {
      // The blocks are durable regardless. The next sync or start-up writes their entries.
      log_.warning(fmt::format("{}; the index will catch up later", error.what()));
      return;
    }
  }
  unwritten_entries_ = {};
  first_unwritten_ = 0;
}

// The host may drop the bytes that it failed to flush, and then report the next flush as a success.
void Appender::barrier(base::Device& device) {
  try {
    if (barriers_) {
      device.barrier();
    } else {
      device.require_not_deleted();
    }
  } catch (const base::Error& error) {
    // A device across a network keeps what it could not send.
    base::rethrow_if_outage(error);
    const std::string reason = fmt::format(
        "{}; the store has stopped writing: check the disk, then restart", error.what());
    log_.error(reason);
    const base::Lock lock(mutex_);
    stop_reason_ = reason;
    throw_if_stopped();
  }
}

Extent Appender::durable_extent() {
  const base::Lock lock(mutex_);
  while (committing_) {
    committed_.wait(mutex_);
  }
  throw_if_stopped();
  if (!unwritten_entries_.empty() || !tails_are_truncated_) {
    base::fail(base::ErrorKind::no_space, "{} could not be brought up to date", index_.name());
  }
  return {durable_size_, written_entry_count_};
}

bool Appender::sync_is_due() const {
  const base::Lock lock(mutex_);
  return unsynced_entries_.size() >= kSyncDueEntries ||
         (!unsynced_entries_.empty() &&
          data_size_ - unsynced_entries_.front().offset >= kSyncDueBytes);
}

void Appender::check_running() const {
  const base::Lock lock(mutex_);
  throw_if_stopped();
}

void Appender::throw_if_stopped() const {
  if (!stop_reason_.empty()) {
    throw base::Error(base::ErrorKind::device_failed, stop_reason_);
  }
}

}  // namespace venti::engine
