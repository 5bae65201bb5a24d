#include "ninep/fuse/node_table.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace ninep::fuse {
namespace {

// About 90 MiB, with names of the usual length.
constexpr size_t kMostNodes = 200'000;
constexpr size_t kMostNodesWithFiles = 8192;
constexpr size_t kEvictionTries = 16;

}  // namespace

size_t hash_of_place(NodeId parent, const std::string& name) {
  constexpr size_t kGoldenRatio = 0x9E37'79B9'7F4A'7C15;
  return std::hash<std::string>()(name) + parent * kGoldenRatio;
}

NodeTable::NodeTable(const Attributes& top) : root_(std::make_shared<Node>(kRoot, top)) {
  note_attributes(*root_, top);
}

NodePointer NodeTable::find(NodeId id) {
  if (id == kRoot) {
    return root_;
  }
  const base::Lock lock(mutex_);
  const auto found = nodes_.find(id);
  if (found == nodes_.end()) {
    return nullptr;
  }
  oldest_first_.splice(oldest_first_.end(), oldest_first_, found->second);
  return *found->second;
}

NodePointer NodeTable::find_at(const Node& parent, const std::string& name) const {
  const base::Lock lock(mutex_);
  return node_at(parent, name);
}

NodePointer NodeTable::node_at(const Node& parent, const std::string& name) const {
  const auto place = by_place_.find(hash_of_place(parent.id, name));
  const auto found = place != by_place_.end() ? nodes_.find(place->second) : nodes_.end();
  if (found == nodes_.end()) {
    return nullptr;
  }
  const NodePointer& node = *found->second;
  return node->parent_.get() == &parent && node->name_ == name ? node : nullptr;
}

NodeTable::Place NodeTable::place_of(const Node& node) const {
  const base::Lock lock(mutex_);
  return {node.parent_, node.name_};
}

NodePointer NodeTable::remember(const Place& place, const Attributes& attributes, bool is_twin) {
  const base::Lock lock(mutex_);
  NodePointer node = place.parent ? node_at(*place.parent, place.name) : nullptr;
  if (!node || !node->is(attributes)) {
    const bool has_own_id = !is_twin && attributes.qid.path > kRoot;
    node = has_own_id ? node_for(attributes) : add(next_twin_id_++, attributes);
    set_place(*node, place);
  }
  oldest_first_.splice(oldest_first_.end(), oldest_first_, nodes_.at(node->id));
  node->is_gone = attributes.links == 0;
  node->attributes_ = attributes;
  trim();
  return node;
}

// The kernel may still use an id for the file that was lost, and must not reach another by it.
NodePointer NodeTable::node_for(const Attributes& attributes) {
  const auto found = nodes_.find(attributes.qid.path);
  if (found == nodes_.end()) {
    return add(attributes.qid.path, attributes);
  }
  NodePointer known = *found->second;
  if (known->is(attributes)) {
    return known;
  }
  known->is_gone = true;
  set_place(*known, {});
  NodePointer successor = known->successor_.lock();
  if (!successor || !successor->is(attributes) || !nodes_.contains(successor->id)) {
    successor = add(next_twin_id_++, attributes);
    known->successor_ = successor;
  }
  return successor;
}

NodePointer NodeTable::add(NodeId id, const Attributes& attributes) {
  const auto position =
      oldest_first_.insert(oldest_first_.end(), std::make_shared<Node>(id, attributes));
  nodes_[id] = position;
  return *position;
}

void NodeTable::set_place(Node& node, Place place) {
  if (node.parent_ && node_at(*node.parent_, node.name_).get() == &node) {
    by_place_.erase(hash_of_place(node.parent_->id, node.name_));
  }
  // Another client may have turned two directories inside out.
  for (Node* above = node.is_directory ? place.parent.get() : nullptr; above != nullptr;
       above = above->parent_.get()) {
    if (above == &node) {
      return;
    }
    if (above->parent_.get() == &node) {
      set_place(*above, {});
    }
  }
  if (place.parent) {
    by_place_[hash_of_place(place.parent->id, place.name)] = node.id;
  }
  node.parent_ = std::move(place.parent);
  node.name_ = std::move(place.name);
}

// A node that is open, has a fid or is another's parent stays.
void NodeTable::trim() {
  for (size_t tries = 0; nodes_.size() > kMostNodes && tries < kEvictionTries; ++tries) {
    Node& oldest = *oldest_first_.front();
    if (oldest_first_.front().use_count() > 1) {
      oldest_first_.splice(oldest_first_.end(), oldest_first_, oldest_first_.begin());
      continue;
    }
    set_place(oldest, {});
    nodes_.erase(oldest.id);
    oldest_first_.pop_front();
  }
}

void NodeTable::note_unnamed(Node& node) {
  node.is_gone = node.is_directory || node.attributes_.links <= 1;
  set_place(node, {});
}

void NodeTable::note_removed(const Node& parent, const std::string& name) {
  const base::Lock lock(mutex_);
  if (const NodePointer removed = node_at(parent, name)) {
    note_unnamed(*removed);
  }
}

void NodeTable::note_moved(const Place& from, const Place& to, Occupant occupant) {
  const base::Lock lock(mutex_);
  const NodePointer moved = node_at(*from.parent, from.name);
  const NodePointer other = node_at(*to.parent, to.name);
  if (other && occupant == Occupant::is_exchanged) {
    set_place(*other, from);
  } else if (other && other != moved) {
    note_unnamed(*other);
  }
  if (moved) {
    set_place(*moved, to);
  }
}

void NodeTable::note_attributes(Node& node, const Attributes& attributes) {
  const base::Lock lock(mutex_);
  node.attributes_ = attributes;
}

Attributes NodeTable::last_attributes(const Node& node) const {
  const base::Lock lock(mutex_);
  return node.attributes_;
}

SharedFile NodeTable::cached_file(const NodePointer& node, std::optional<uint32_t> uid) {
  const base::Lock lock(mutex_);
  if (node->among_cached_) {
    with_cached_files_.splice(with_cached_files_.end(), with_cached_files_, *node->among_cached_);
  }
  const Node::UsersFile* best = nullptr;
  for (const Node::UsersFile& each : node->files_) {
    if (uid.value_or(each.uid) == each.uid && each.file->is_connected() &&
        (best == nullptr || each.is_open)) {
      best = &each;
    }
  }
  return best != nullptr ? best->file : nullptr;
}

void NodeTable::cache_file(const NodePointer& node, uint32_t uid, SharedFile file) {
  Released released;
  const base::Lock lock(mutex_);
  const auto old = std::ranges::find_if(
      node->files_, [&](const Node::UsersFile& each) { return each.uid == uid && !each.is_open; });
  if (old != node->files_.end()) {
    released.push_back(std::exchange(*old, {uid, std::move(file), false}));
  } else {
    node->files_.push_back({uid, std::move(file), false});
  }
  if (!node->among_cached_ && node != root_) {
    node->among_cached_ = with_cached_files_.insert(with_cached_files_.end(), node);
  }
  if (with_cached_files_.size() > kMostNodesWithFiles) {
    release_files(*with_cached_files_.front(), released);
  }
}

void NodeTable::drop_cached_files(NodeId id) {
  Released released;
  const base::Lock lock(mutex_);
  if (const auto found = nodes_.find(id); found != nodes_.end()) {
    release_files(**found->second, released);
  }
}

void NodeTable::release_files(Node& node, Released& released) {
  const auto closed = std::ranges::partition(node.files_, &Node::UsersFile::is_open);
  std::ranges::move(closed, std::back_inserter(released));
  node.files_.erase(closed.begin(), closed.end());
  node.files_.shrink_to_fit();
  if (const auto position = std::exchange(node.among_cached_, std::nullopt)) {
    with_cached_files_.erase(*position);
  }
}

void NodeTable::note_opened(Node& node, uint32_t uid, SharedFile file) {
  const base::Lock lock(mutex_);
  node.files_.push_back({uid, std::move(file), true});
}

void NodeTable::note_closed(Node& node, const SharedFile& file) {
  const base::Lock lock(mutex_);
  std::erase_if(node.files_, [&](const Node::UsersFile& each) { return each.file == file; });
}

}  // namespace ninep::fuse
