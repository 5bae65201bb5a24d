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
  Fid fid{};
  std::optional<FidClaim> claim{};  // The fid that it sets, if it succeeds.
  std::optional<Fid> result{};      // What it sets that fid to.
  uint32_t io_unit = 0;
  base::MutableByteView read_buffer{};  // For a read: exactly as large as the reply may be.
};

// Makes the operation's calls on its file. Throws whatever they throw; after base::WouldWait it
// can be performed again.
Reply perform(Operation& operation, Service& service, base::Wait wait);

// Whether it changes no file, so that dropping its result undoes it.
bool only_looks(const Operation& operation);

}  // namespace ninep
