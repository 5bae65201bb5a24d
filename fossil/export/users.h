#pragma once

#include <atomic>

#include "base/mutex.h"
#include "fossil/export/exports.h"
#include "fossil/users/host_accounts.h"
#include "fossil/users/user_table.h"

namespace fossil {

// The one user table of a server, which the file system `main` keeps. Thread-safe.
class Users {
 public:
  explicit Users(const Exports& exports) : exports_(exports) {}

  // At first, that of the users file, or the usual one if there is no such file. It throws for as
  // long as the file cannot be read or makes no sense: no other table stands in for it, since that
  // could let in people whom it keeps out.
  std::shared_ptr<const UserTable> table(base::Wait wait);

  // Null if none has been read.
  std::shared_ptr<const UserTable> loaded() const;

  // Changes whenever the table does.
  uint64_t generation() const { return generation_; }

  // For when `main` has been opened: the next use reads its file.
  void forget() { install(nullptr); }

  // Whether `main` is configured. If so, the usual table never stands in while it is closed.
  void expect_main(bool expected) { expects_main_ = expected; }

  // If any of these throws, the table stays as it was.
  void read(const std::string& path);
  void reset() { install(std::make_shared<UserTable>(UserTable::usual())); }
  void edit(const std::function<void(UserTable&)>& change);

  // Durably, to the users file, which it makes if need be.
  void write();

  // Throws if it is not open.
  std::shared_ptr<const Export> main() const;

  HostAccounts& accounts() { return accounts_; }

 private:
  void install(std::shared_ptr<const UserTable> table);
  void write(const UserTable& table) const;

  const Exports& exports_;
  HostAccounts accounts_;
  base::Mutex change_mutex_;  // Only other changes wait for it.
  mutable base::Mutex mutex_;
  std::shared_ptr<const UserTable> table_ GUARDED_BY(mutex_);
  std::atomic<uint64_t> generation_ = 0;
  std::atomic<bool> expects_main_ = false;
};

}  // namespace fossil
