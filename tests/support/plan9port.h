#pragma once

#include <optional>
#include <string>

#include "base/net/address.h"
#include "tests/support/process.h"

// plan9port as an independent judge, where $PLAN9 names a built copy.
namespace tests {

// If not, it reports the test as skipped, and the test should return.
bool has_plan9port();

// The path of a program such as "vac" or "venti/copy".
std::string plan9port(const std::string& program);

// plan9port's venti, with a new store of 256 MiB, on a free loopback port and no other.
class Plan9Venti {
 public:
  Plan9Venti();

  const base::Address& address() const { return address_; }
  // The first arena in it is called arenas0.
  std::string arena_partition() const { return files_ / "arenas"; }

 private:
  ScratchDirectory files_;
  base::Address address_;
  std::optional<Process> server_;
};

}  // namespace tests
