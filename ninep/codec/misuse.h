#pragma once

#include <cstdint>
#include <string>

#include "base/error.h"
#include "ninep/codec/error_number.h"

namespace ninep {

// A request that breaks the protocol's own rules. It goes on the wire as it is: its message in
// 9P2000, for whoever wrote the client, and its errno in 9P2000.L.
class Misuse : public base::Error {
 public:
  Misuse(uint32_t number, const std::string& message)
      : base::Error(kind_of_error_number(number), message), number_(number) {}

  uint32_t number() const { return number_; }

 private:
  uint32_t number_;
};

inline void require(bool holds, uint32_t number, const char* message) {
  if (!holds) {
    throw Misuse(number, message);
  }
}

}  // namespace ninep
