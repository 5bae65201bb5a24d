#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/clock.h"

namespace venti {

using ExtendedAttributes = std::map<std::string, std::string>;

// The contents of a stream of extended attributes. Decoding throws `damaged`.
constexpr size_t kMostAttributeStreamBytes = base::kMiB;
base::Bytes encode_attributes(const ExtendedAttributes& attributes);
ExtendedAttributes decode_attributes(base::ByteView stream);

// What a Unix file has and a DirEntry lacks. It is stored in extension sections, which the
// original's readers skip; doc/disk-format.md has their bytes.
struct PosixExtras {
  struct Times {
    base::Timestamp modified;
    base::Timestamp accessed;
    base::Timestamp changed;

    bool operator==(const Times&) const = default;
  };

  // The seconds are the DirEntry's `ctime`.
  struct Birth {
    uint32_t nanoseconds = 0;
    uint32_t generation = 0;  // Tells it from a file that had the same qid and was lost in a crash.

    bool operator==(const Birth&) const = default;
  };

  // Of a directory, its subdirectories; of a file, the leaves that are not holes. It holds only
  // for that `modification_count`, since a program that does not know it keeps it as it is.
  struct Tally {
    uint32_t modification_count = 0;
    uint64_t count = 0;

    bool operator==(const Tally&) const = default;
  };

  enum class Special : uint8_t { none = 0, block = 'b', character = 'c', socket = 's' };

  std::optional<Times> times{};
  std::optional<uint32_t> uid{};
  std::optional<uint32_t> gid{};
  Special special = Special::none;
  uint64_t device = 0;
  ExtendedAttributes attributes{};  // Not those in the DirEntry's `more_attributes`.
  std::optional<Birth> birth{};
  std::optional<Tally> tally{};
  uint32_t links = 0;  // The names of a file with hard links. Zero for any other.

  // Returns false if the section is not one of ours.
  bool read_section(uint8_t type, base::ByteView payload);
  void write_sections(base::Writer& writer) const;

  // As stored.
  size_t attribute_bytes() const;

  bool operator==(const PosixExtras&) const = default;
};

}  // namespace venti
