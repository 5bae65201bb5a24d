#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "base/bytes.h"

// The fuzz targets, a file each. A target may refuse its input by throwing base::Error, and shows a
// finding by crashing or by base::invariant. Its seeds are valid inputs, which it must not refuse.
namespace fuzz {

using Seeds = std::vector<base::Bytes>;

struct Target {
  std::string_view name;
  void (*run)(base::ByteView input);
  Seeds (*seeds)();

  // Returns false if the target refused `input`.
  bool accepts(base::ByteView input) const;
};

std::span<const Target> targets();

void run_venti_messages(base::ByteView input);
Seeds venti_message_seeds();

void run_metadata(base::ByteView input);
Seeds metadata_seeds();

void run_store(base::ByteView input);
Seeds store_seeds();

}  // namespace fuzz
