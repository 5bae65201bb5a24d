#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "ninep/file.h"

// What the fields of open, create and wstat mean.

namespace ninep {

// Bits that only a client's own kernel acts on, such as close-on-exec, are ignored.
OpenMode decode_open_mode(uint8_t bits);
uint8_t encode_open_mode(OpenMode mode);

// Throws if a directory would be opened to change it.
void check_open_mode(bool is_directory, OpenMode mode);

// Whether a file may be called this: it is one element of a path, and not "." or "..".
bool is_legal_name(std::string_view name);

// The stat of a wstat, with "don't touch" in every field that `change` leaves empty.
Stat encode_stat_change(const StatChange& change);

// What a wstat of `wanted` changes in a file that is now `current`, if anything. Throws Misuse
// if the protocol forbids the change.
std::optional<StatChange> decode_stat_change(const Stat& wanted, const Stat& current);

}  // namespace ninep
