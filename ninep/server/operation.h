#pragma once

#include <chrono>
#include <optional>
#include <type_traits>

#include "base/log.h"
#include "ninep/codec/codec.h"
#include "ninep/file.h"
#include "ninep/server/fid_table.h"

namespace ninep {

// A request that its session has admitted, with all that it needs. It shares nothing with the
// session, so any one thread can perform it without a lock, and it keeps to the file that its fid
// meant when it arrived.
struct Operation {
  Request request;
  FidState fid{};
  std::optional<FidClaim> claim{};   // The fid that it sets, if it succeeds.
  std::optional<FidState> result{};  // What it sets that fid to.
  std::shared_ptr<File> other{};     // The directory of a new name, or the source of a copy.
  uint32_t io_unit = 0;
  bool is_posix = false;  // Whether its session speaks 9P2000.L.
  bool rename_replaces = false;
  base::MutableByteView read_buffer{};  // For a read: exactly as large as the reply may be.
  KernelChecks kernel_checks = KernelChecks::nothing;  // For an attach.

  // Set once its change is made, so that having to wait for what follows does not make it twice.
  std::optional<uint64_t> changed{};
  FidState made{};  // By that change.

  // Its reply and the time of that, while it waits for mounts to catch up.
  std::optional<std::pair<Reply, std::chrono::steady_clock::time_point>> held_reply{};
};

// Makes the operation's calls on its file. Throws whatever they throw; after base::WouldWait it
// can be performed again.
Reply perform(Operation& operation, Service& service, base::Wait wait);

// The reply for what `perform` has thrown. It logs the cause of a failure of the storage.
Reply failure_of(const Operation& operation, const std::exception& error, base::Log& log);

// Runs `change`, which may return a count, unless an earlier attempt has. Returns that count.
uint64_t change_once(Operation& operation, const auto& change) {
  if (!operation.changed) {
    if constexpr (std::is_void_v<decltype(change())>) {
      change();
      operation.changed = 0;
    } else {
      operation.changed = change();
    }
  }
  return *operation.changed;
}

bool is_failure(const Reply& reply);

// Whether it changes no file, so that dropping its result undoes it.
bool only_looks(const Operation& operation);

// The count of a Tread, Treaddir, Tlist or Tfetch, and null for any other request.
uint32_t* read_count(Request& request);

// The data of a Twrite, Tput or Tstore, and null for any other request.
base::ByteView* written_data(Request& request);

// Whether it comes from 9P2000.L, and whether from our own dialect.
bool is_posix_request(const Request& request);
bool is_extended_request(const Request& request);

template <typename... Messages>
bool is_one_of(const Request& request) {
  return (std::holds_alternative<Messages>(request) || ...);
}

}  // namespace ninep
