#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <unordered_map>

#include "ninep/file.h"
#include "ninep/server/directory_reader.h"

namespace ninep {

struct Fid {
  std::shared_ptr<File> file;
  bool is_directory = false;
  std::optional<OpenMode> mode{};  // Set once it is open.
  DirectoryReader directory{};
};

// The right of one request to set a fid. The table grants one at a time for each.
struct FidClaim {
  uint32_t number = 0;
  uint64_t serial = 0;  // Tells it from a claim on a later fid of the same number.
};

// A session's fids. Failures throw `invalid` or `busy`. Not thread-safe.
class FidTable {
 public:
  explicit FidTable(size_t limit) : limit_(limit) {}

  const Fid& find(uint32_t number) const;

  // Frees the number at once. A claim on it then comes to nothing.
  Fid take(uint32_t number);

  // Reserves a number that is not in use.
  FidClaim claim_new(uint32_t number);
  FidClaim claim_existing(uint32_t number);

  // Every claim ends in one of these. `release` leaves things as they were before it.
  void commit(FidClaim claim, Fid fid);
  void release(FidClaim claim);

  void clear() { slots_.clear(); }

 private:
  struct Slot {
    Fid fid{};  // Without a file while the number is only reserved.
    uint64_t claim_serial = 0;
  };

  FidClaim grant(uint32_t number);
  Slot* end_claim(FidClaim claim);

  size_t limit_;
  std::unordered_map<uint32_t, Slot> slots_;
  uint64_t last_serial_ = 0;
};

}  // namespace ninep
