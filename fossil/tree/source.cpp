#include "fossil/tree/source.h"

namespace fossil {

Stream Source::open(Space& space) const {
  return {space, load_chain(space).front().entry};
}

void Source::update(Space& space, const std::function<void(Stream&)>& change) const {
  const std::vector<Link> chain = load_chain(space);
  for (const Link& link : chain) {
    if (link.entry.snapshot != Epoch::none) {
      base::fail(base::ErrorKind::damaged, "an entry in the active tree is marked as a snapshot");
    }
  }
  Stream stream(space, chain[0].entry);
  change(stream);
  Entry entry = stream.entry();
  for (size_t level = 0; entry != chain[level].entry; ++level) {
    if (level + 1 == chain.size()) {
      chain[level].source->store_topmost(space, entry);
      return;
    }
    Stream container(space, chain[level + 1].entry);
    container.set_entry_at(chain[level].source->slot_.index, entry);
    entry = container.entry();
  }
}

void Source::move_to(std::shared_ptr<Source> parent, venti::Slot slot) {
  parent_ = std::move(parent);
  slot_ = slot;
  pending_free_.reset();
}

void Source::move_to(PendingFreeSlot slot) {
  parent_.reset();
  pending_free_ = slot;
}

std::vector<Source::Link> Source::load_chain(Space& space) const {
  std::vector<Link> chain;
  chain.reserve(16);
  for (const Source* source = this; source != nullptr; source = source->parent_.get()) {
    chain.push_back({source, {}});
  }
  chain.back().entry = chain.back().source->load_topmost(space);
  for (size_t level = chain.size() - 1; level > 0; --level) {
    if (!chain[level].entry.directory) {
      base::fail(base::ErrorKind::damaged, "corrupted directory entry");
    }
    Link& link = chain[level - 1];
    link.entry = Stream(space, chain[level].entry).entry_at(link.source->slot_.index);
    if (!link.entry.active || link.entry.generation != link.source->slot_.generation) {
      base::fail(base::ErrorKind::not_found, "file does not exist");
    }
  }
  return chain;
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
