#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/release.h"
#include "fossil/space/pending_free_list.h"
#include "fossil/tree/stream.h"
#include "venti/vac/dir_entry.h"

namespace fossil {

// Where a stream's entry is: in a slot of another stream, and so on up to the epoch's root block.
// It remembers its entry only until any block changes, so nothing can make it stale.
//
// The volume's lock guards it.
class Source {
 public:
  // The entry in the root block, whose stream holds the root directory's three entries.
  Source() = default;

  Source(std::shared_ptr<Source> parent, venti::Slot slot)
      : parent_(std::move(parent)), slot_(slot) {}

  ~Source() { base::release_without_recursion(std::move(parent_)); }

  // Throws `not_found` if the slot, or one above it, has been vacated.
  Stream open(Space& space) const;

  // Runs `change` on the stream and stores its entry, copying blocks as far up as need be.
  void update(Space& space, const std::function<void(Stream&)>& change) const;

  // The entry now lives in another stream, or on the pending-free list.
  void move_to(std::shared_ptr<Source> parent, venti::Slot slot);
  void move_to(PendingFreeSlot slot);

  std::optional<PendingFreeSlot> pending_free_slot() const { return pending_free_; }

 private:
  struct Link {
    const Source* source;
    Entry entry;
  };

  // From this source up to the topmost, or unless `whole` to one that remembers its entry.
  std::vector<Link> load_chain(Space& space, bool whole) const;
  Entry load(Space& space, const Link* parent) const;
  void remember(Space& space, const Entry& entry) const;
  Entry load_topmost(Space& space) const;
  void store_topmost(Space& space, const Entry& entry) const;

  std::shared_ptr<Source> parent_;
  venti::Slot slot_;
  std::optional<PendingFreeSlot> pending_free_;
  mutable Entry known_;
  mutable uint64_t known_generation_ = 0;
};

}  // namespace fossil
