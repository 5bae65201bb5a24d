#pragma once

#include <atomic>
#include <cstdint>
#include <string>

#include "base/device.h"
#include "base/log.h"
#include "base/mutex.h"
#include "venti/store/engine/packer.h"
#include "venti/store/engine/recovery.h"

namespace venti::engine {

// The start of a data file, and of its index.
struct Extent {
  uint64_t data_size = 0;
  uint64_t entry_count = 0;
};

// Makes every change to a store's two files, by two rules that recovery relies on:
//
// 1. An index entry is written only after a barrier has made its record durable.
// 2. The index never has more than kUnsyncedEntryLimit entries beyond its own last barrier.
//
// So a sync needs one barrier, on the data file; the index can always be made again from that.
// Thread-safe. No lock is held across the barrier of a sync.
class Appender {
 public:
  // Carries out `recovery`, and makes durable whatever a killed process left in the host's cache.
  // What a full disk does not allow is put off until the first append.
  Appender(base::Device& data, base::Device& index, Recovery recovery, bool barriers,
           base::Log& log);

  struct Appended {
    uint64_t first_number;  // In the index file.
    IndexEntries entries;   // With their offsets in the data file.
  };

  // After a failure it can be tried again.
  Appended append(Packed packed);

  // Makes every append that has returned durable. Concurrent calls share a barrier.
  void sync();

  // How much of the two files is durable and whole. Throws if the index is behind.
  Extent durable_extent();

  // Whether so much is unsynced that recovery from a crash would be slow.
  bool sync_is_due() const;

  // Throws `device_failed` once a barrier has failed.
  void check_running() const;

  uint64_t data_size() const { return data_size_; }

 private:
  void truncate_tails();
  void write_at_end(Packed& packed) REQUIRES(append_mutex_);
  void commit() REQUIRES(mutex_);
  void write_index();
  void barrier(base::Device& device);
  void throw_if_stopped() const REQUIRES(mutex_);

  base::Device& data_;
  base::Device& index_;
  const bool barriers_;
  base::Log& log_;

  // Held across a write to the data file, so that a failed one leaves no hole. Taken first.
  base::Mutex append_mutex_;
  std::atomic<bool> tails_are_truncated_ = false;
  bool tail_is_torn_ GUARDED_BY(append_mutex_) = false;
  uint64_t writeback_offset_ GUARDED_BY(append_mutex_);
  uint64_t entry_count_ GUARDED_BY(append_mutex_);

  mutable base::Mutex mutex_;
  base::Condition committed_;
  std::atomic<uint64_t> data_size_;
  uint64_t durable_size_ GUARDED_BY(mutex_);
  IndexEntries unsynced_entries_
      GUARDED_BY(mutex_);  // Of the records that no barrier has begun to cover.
  bool committing_ GUARDED_BY(mutex_) = false;
  std::string stop_reason_ GUARDED_BY(mutex_);

  // Only the thread that is committing uses these.
  EntryList unwritten_entries_;
  uint64_t first_unwritten_ = 0;  // Those before it have been written since.
  uint64_t written_entry_count_;
  uint64_t durable_entry_count_;
};

}  // namespace venti::engine
