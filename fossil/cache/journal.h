#pragma once

#include <vector>

#include "base/device.h"
#include "base/log.h"
#include "fossil/cache/commit_batch.h"
#include "fossil/disk/anchor.h"
#include "fossil/disk/journal_record.h"

namespace fossil {

// Writes to the disk all that transactions change. Formatting, adopting, growing, `conf` and the
// repair of the header and tables also write to it, but only while no volume is open.
//
// `commit` makes a batch durable
// with one barrier; `checkpoint` later moves committed overwrites into place in soft-update order.
// The comments in both say what a crash at each step leaves.
//
// Not thread-safe; the volume lets one thread flush at a time.
class Journal {
 public:
  // Without `barriers`, the same writes survive the process's death but not the machine's.
  Journal(base::Device& device, const Anchor& anchor, bool barriers);

  // Finds what was committed and not yet checkpointed. Writes nothing.
  void recover(base::Log& log);

  // The same for a repair, which goes on as far as the records do. Returns how many it gave up.
  size_t salvage(base::Log& log);

  // The committed contents of pages whose own place on the disk is out of date.
  const PageImages& images() const { return images_; }

  // False if recovery found a super block in place that is neither torn nor one that we wrote. Then
  // another program has used the disk since the crash, and a checkpoint would destroy its work.
  bool recovered_own_super() const { return recovered_own_super_; }

  bool has_room_for(const CommitBatch& batch) const;
  void commit(const CommitBatch& batch);

  // Afterwards the journal is empty, and blocks that committed batches freed may be reused.
  //
  // If this or `commit` throws `no_space`, the same call may be made again.
  void checkpoint();

 private:
  // What to make of a sector that the device cannot read.
  enum class BadSector { fails, reads_as_zeros };

  base::Bytes read(uint64_t offset, size_t size, BadSector bad_sector) const;
  std::vector<JournalRecord> read_records(base::ByteView bytes) const;
  size_t count_unbroken(const std::vector<JournalRecord>& records) const;
  void replay(std::vector<JournalRecord> records, BadSector bad_sector, base::Log& log);
  bool is_own_super_in_place(const std::vector<JournalRecord>& records) const;
  bool vouchers_match(const JournalRecord& record, BadSector bad_sector) const;

  struct Waves {
    PageImages allocations;
    PageImages overwrites;
    PageImages releases;
  };

  Waves plan_waves() const;
  void write_wave(const PageImages& wave);
  void write_anchors(const Anchor& changed);
  void barrier();

  base::Device& device_;
  Anchor anchor_;
  const Layout& layout_;
  const bool barriers_;
  uint64_t next_sequence_;
  uint64_t used_bytes_ = 0;
  bool recovered_ = false;  // No barrier has followed what an earlier process wrote.
  bool recovered_own_super_ = true;
  PageImages images_;
};

}  // namespace fossil
