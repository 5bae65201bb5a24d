#pragma once

#include <map>
#include <string>
#include <utility>

#include "venti/store/engine/folder.h"
#include "venti/store/engine/index_entry.h"

namespace venti::engine {

// As much of a block's key as an index entry has: half its score, and its wire type.
using ShortKey = std::pair<uint64_t, uint8_t>;

inline ShortKey short_key(const BlockKey& key) {
  return {half_score(key.score), key.wire_type};
}

inline ShortKey short_key(const IndexEntry& entry) {
  return {entry.half_score, entry.wire_type};
}

struct LostBlock {
  BlockKey key;
  bool score_is_whole = true;  // Otherwise only its first eight bytes are known.

  // Such as "SCORE/TYPE", with a question mark for each digit that is not known.
  std::string name() const;
};

using LostBlocks = std::map<ShortKey, LostBlock>;

// The side file `lost`: the blocks that repairs could not save. Writing one again heals it, and
// leaves the file as it is.
struct LostList {
  LostBlocks blocks{};
  bool has_unnamed = false;  // Some were lost together with their index entries.
  bool is_damaged = false;   // The file itself is, and so `has_unnamed` is set.
};

base::Bytes encode_lost_list(const LostList& list);

// Throws `unsupported` if it is of a later version.
LostList decode_lost_list(base::ByteView bytes, const std::string& path);

// Empty if there is no such file.
LostList read_lost_list(Folder& folder);

}  // namespace venti::engine
