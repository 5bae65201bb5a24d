#pragma once

#include <atomic>

#include "base/clock.h"
#include "base/command_line.h"
#include "venti/store/own_store.h"

// What the subcommands that work on a store itself share.

namespace venti {

void add_store_operand(base::Subcommand& command, std::string& store);

void require_store_in(const std::string& folder);

// For a folder or a bucket, where opening it for writing would make a store.
void require_store_at(const std::string& place);

// Open, with its warnings and errors on standard error.
class OpenedStore : private base::Log {
 public:
  OpenedStore(const std::string& place, OwnStoreOptions options);

  OwnStore* operator->() const { return store_.get(); }
  OwnStore& operator*() const { return *store_; }
  const base::Clock& clock() const { return clock_; }
  bool has_logged_damage() const { return has_logged_damage_; }

 private:
  void write(base::Level level, std::string_view message) override;

  const base::SystemClock clock_;
  std::atomic<bool> has_logged_damage_ = false;
  std::unique_ptr<OwnStore> store_;
};

}  // namespace venti
