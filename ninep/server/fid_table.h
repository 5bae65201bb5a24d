#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>

#include "ninep/file.h"
#include "ninep/server/directory_reader.h"
#include "ninep/server/limits.h"

namespace ninep {

// An extended attribute on its way to or from a client.
struct OpenAttribute {
  std::string name{};
  std::string value{};
  uint64_t size = 0;  // With `flags`, as Txattrcreate announced.
  uint32_t flags = 0;
};

struct FidState {
  std::shared_ptr<File> file;
  Qid qid{};
  std::optional<OpenMode> mode{};  // Set once it is open.
  bool syncs_writes = false;
  bool is_shared_memory = false;  // See File::Found.
  DirectoryReader directory{};
  std::shared_ptr<OpenAttribute> attribute{};  // If set, reads and writes mean this, not the file.
  std::shared_ptr<const void> hold{};          // Tells a Watcher when the fid has ended.

  bool is_directory() const { return qid.is_directory(); }
};

// Throws unless the fid's state allows the request.
void require_fid_state(bool holds);

// The right of one request to set a fid. The table grants one at a time for each.
struct FidClaim {
  uint32_t number = 0;
  uint64_t serial = 0;  // Tells it from a claim on a later fid of the same number.
};

// A session's fids. Failures throw Misuse. Not thread-safe.
class FidTable {
 public:
  explicit FidTable(const Limits& limits) : limits_(limits) {}

  const FidState& find(uint32_t number) const;

  // These refuse an extended attribute's fid.
  const FidState& find_file(uint32_t number) const;
  const FidState& find_directory(uint32_t number) const;
  const FidState& find_unopened(uint32_t number) const;

  void check_room_for_attribute() const;

  // Frees the number at once. A claim on it then comes to nothing.
  FidState take(uint32_t number);

  // Reserves a number that is not in use.
  FidClaim claim_new(uint32_t number);
  FidClaim claim_existing(uint32_t number);

  // An open fid may be the start of a walk, as v9fs needs, but may not itself be moved.
  FidClaim claim_for_walk(uint32_t from, uint32_t to);

  // Every claim ends in one of these. `release` leaves things as they were before it.
  void commit(FidClaim claim, FidState fid);
  void release(FidClaim claim);

  void clear();

 private:
  struct Slot {
    FidState fid{};  // Without a file while the number is only reserved.
    uint64_t claim_serial = 0;
  };

  FidClaim grant(uint32_t number);
  Slot* end_claim(FidClaim claim);

  Limits limits_;
  size_t attribute_count_ = 0;
  std::unordered_map<uint32_t, Slot> slots_;
  uint64_t last_serial_ = 0;
};

}  // namespace ninep
