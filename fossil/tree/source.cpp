#include "fossil/tree/source.h"

#include <ranges>
#include <span>

namespace fossil {

Stream Source::open(Space& space) const {
  const bool is_known = known_generation_ == space.transaction().generation();
  return {space, is_known ? known_ : load_chain(space, false).front().entry};
}

void Source::update(Space& space, const std::function<void(Stream&)>& change) const {
  std::vector<Link> chain = load_chain(space, true);
  for (const Link& link : chain) {
    if (link.entry.snapshot != Epoch::none) {
      base::fail(base::ErrorKind::damaged, "an entry in the active tree is marked as a snapshot");
    }
  }
  Stream stream(space, chain[0].entry);
  change(stream);
  Entry entry = stream.entry();
  for (size_t level = 0; entry != chain[level].entry; ++level) {
    chain[level].entry = entry;
    if (level + 1 == chain.size()) {
      chain[level].source->store_topmost(space, entry);
      break;
    }
    Stream container(space, chain[level + 1].entry);
    container.set_entry_at(chain[level].source->slot_.index, entry);
    entry = container.entry();
  }
  // Its own entry is read back, as not all of an Entry is stored.
  for (const Link& link : std::span(chain).subspan(1)) {
    link.source->remember(space, link.entry);
  }
}

void Source::remember(Space& space, const Entry& entry) const {
  known_ = entry;
  known_generation_ = space.transaction().generation();
}

void Source::move_to(std::shared_ptr<Source> parent, venti::Slot slot) {
  parent_ = std::move(parent);
  slot_ = slot;
  pending_free_.reset();
  known_generation_ = 0;
}

void Source::move_to(PendingFreeSlot slot) {
  parent_.reset();
  pending_free_ = slot;
  known_generation_ = 0;
}

std::vector<Source::Link> Source::load_chain(Space& space, bool whole) const {
  const uint64_t generation = space.transaction().generation();
  std::vector<Link> chain;
  chain.reserve(16);
  for (const Source* source = this; source != nullptr; source = source->parent_.get()) {
    chain.push_back({source, {}});
    if (!whole && source->known_generation_ == generation) {
      break;
    }
  }
  const Link* parent = nullptr;
  for (Link& link : std::views::reverse(chain)) {
    if (link.source->known_generation_ != generation) {
      link.source->remember(space, link.source->load(space, parent));
    }
    link.entry = link.source->known_;
    parent = &link;
  }
  return chain;
}

Entry Source::load(Space& space, const Link* parent) const {
  if (parent == nullptr) {
    return load_topmost(space);
  }
  if (!parent->entry.directory) {
    base::fail(base::ErrorKind::damaged, "corrupted directory entry");
  }
  const Entry entry = Stream(space, parent->entry).entry_at(slot_.index);
  if (!entry.active || entry.generation != slot_.generation) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  return entry;
}

Entry Source::load_topmost(Space& space) const {
  if (pending_free_) {
    return PendingFreeList(space.transaction()).get(*pending_free_).entry;
  }
  return space.top_entry();
}

void Source::store_topmost(Space& space, const Entry& entry) const {
  if (pending_free_) {
    PendingFreeList(space.transaction()).set(*pending_free_, {entry});
    return;
  }
  const Pointer root = Pointer::to_root(space.super().active);
  const Space::Writable block = space.edit(root);
  entry.encode(block.bytes, 0);
  if (block.score != root.score) {
    Super super = space.super();
    super.active = *local_address(block.score);
    space.set_super(super);
  }
}

}  // namespace fossil
