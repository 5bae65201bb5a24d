#pragma once

#include "fossil/filesystem/file_system.h"

namespace fossil {

// Tells of each thing that a repair does, as it does it.
class RepairReport {
 public:
  explicit RepairReport(std::function<void(const std::string&)> say) : say_(std::move(say)) {}

  void mended(const std::string& what) {
    ++changes_;
    say_(what);
  }

  void lost(const std::string& what) {
    ++losses_;
    mended("gone: " + what);
  }

  uint64_t changes() const { return changes_; }
  uint64_t losses() const { return losses_; }

 private:
  std::function<void(const std::string&)> say_;
  uint64_t changes_ = 0;
  uint64_t losses_ = 0;
};

// Mends a disk that nothing else has open, whatever part of it is damaged. If it is interrupted,
// the disk cannot be served until it has been run again. `venti` may be null. `last_archive` is
// asked only if the super block is lost.
void repair_disk(base::Device& device, venti::Store* venti, const base::Clock& clock,
                 base::Log& log, const std::function<venti::Score()>& last_archive,
                 RepairReport& report);

// The part of that which can be done while serving: labels, pointers, directories and orphans.
// Writers wait. Throws `busy` during another repair or while an archive is being sent, and
// `damaged` if the tables are.
void repair_trees(FileSystem& file_system, RepairReport& report);

// Only frees what nothing refers to, and corrects the epochs in labels.
void free_leaked_blocks(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
