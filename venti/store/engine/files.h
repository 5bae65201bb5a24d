#pragma once

#include "venti/store/engine/folder.h"

// The names of a store's files, and how a new pair of `data` and `index` replaces the old one.
//
// A replacement is written as drafts. The draft of `data` is made first, and its going is the
// commit: while it exists every draft is void, and once it has gone the draft of `index` is the
// index.
namespace venti::engine {

constexpr const char* kDataFile = "data";
constexpr const char* kIndexFile = "index";
constexpr const char* kLostFile = "lost";

constexpr const char* kDataDraft = "data.new";
constexpr const char* kIndexDraft = "index.new";
constexpr const char* kLostDraft = "lost.new";
constexpr const char* kSetAsideDraft = "damaged.new";

// Undoes or finishes a replacement that was interrupted. The caller holds `data` for writing.
void resolve_drafts(Folder& folder);

// The index that belongs to `data`, with or without drafts. A missing one reads as empty.
std::unique_ptr<base::Device> open_index_to_read(Folder& folder);

}  // namespace venti::engine
