#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/clock.h"

namespace venti {

// What a Unix file has and a DirEntry lacks. It is stored in extension sections, which the
// original's readers skip; doc/disk-format.md has their bytes.
struct PosixExtras {
  struct Times {
    base::Timestamp modified;
    base::Timestamp accessed;
    base::Timestamp changed;

    bool operator==(const Times&) const = default;
  };

  enum class Special : uint8_t { none = 0, block = 'b', character = 'c', socket = 's' };

  std::optional<Times> times{};
  std::optional<uint32_t> uid{};
  std::optional<uint32_t> gid{};
  Special special = Special::none;
  uint64_t device = 0;
  std::map<std::string, std::string> attributes;

  // Returns false if the section is not one of ours.
  bool read_section(uint8_t type, base::ByteView payload);
  void write_sections(base::Writer& writer) const;

  // As stored.
  size_t attribute_bytes() const;

  bool operator==(const PosixExtras&) const = default;
};

}  // namespace venti
