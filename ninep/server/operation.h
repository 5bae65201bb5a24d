#pragma once

#include <optional>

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
  std::optional<FidClaim> claim{};      // The fid that it sets, if it succeeds.
  std::optional<FidState> result{};     // What it sets that fid to.
  std::shared_ptr<File> destination{};  // The directory that a rename leads to.
  uint32_t io_unit = 0;
  bool is_posix = false;  // Whether its session speaks 9P2000.L.
  bool rename_replaces = false;
  base::MutableByteView read_buffer{};  // For a read: exactly as large as the reply may be.
};

// Makes the operation's calls on its file. Throws whatever they throw; after base::WouldWait it
// can be performed again.
Reply perform(Operation& operation, Service& service, base::Wait wait);

// Whether it changes no file, so that dropping its result undoes it.
bool only_looks(const Operation& operation);

// The count of a Tread or Treaddir, and null for any other request.
uint32_t* read_count(Request& request);

// Whether only 9P2000.L has it.
bool is_posix_request(const Request& request);

template <typename... Messages>
bool is_one_of(const Request& request) {
  return (std::holds_alternative<Messages>(request) || ...);
}

}  // namespace ninep
