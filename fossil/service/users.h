#pragma once

#include <memory>
#include <mutex>

#include "fossil/file/files.h"

namespace fossil {

// The user table in force: that of the users file as it was when first read, or an empty one if
// there is no such file. Thread-safe.
class Users {
 public:
  explicit Users(Files& files) : files_(files) {}

  // Throws for as long as the file cannot be read or makes no sense. No other table stands in for
  // it, since that could let in people whom it keeps out.
  std::shared_ptr<const UserTable> table(base::Wait wait);

  HostAccounts& accounts() { return accounts_; }

 private:
  std::string read_users_file(base::Wait wait);

  Files& files_;
  HostAccounts accounts_;
  std::mutex mutex_;
  std::shared_ptr<const UserTable> table_;
};

}  // namespace fossil
