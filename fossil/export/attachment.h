#pragma once

#include "base/mutex.h"
#include "fossil/export/users.h"

namespace fossil {

// What the fids that stem from one attach have in common. Thread-safe.
class Attachment {
 public:
  Attachment(std::shared_ptr<const Export> source, Users& users, uint64_t users_generation,
             User user, NodePointer top);

  FileSystem& file_system() const { return source_->file_system; }

  // No walk goes above it.
  const NodePointer& top() const { return top_; }

  // With the user table as it is now.
  std::shared_ptr<const User> user() const;

  uint64_t qid_path(const FileStatus& status) const { return status.identity ^ qid_salt_; }

  uint64_t identity_of(uint64_t qid_path) const { return qid_path ^ qid_salt_; }

 private:
  const std::shared_ptr<const Export> source_;
  const NodePointer top_;
  const uint64_t qid_salt_;
  Users& users_;

  mutable base::Mutex mutex_;
  mutable uint64_t users_generation_ GUARDED_BY(mutex_);
  mutable std::shared_ptr<const User> user_ GUARDED_BY(mutex_);
};

}  // namespace fossil
