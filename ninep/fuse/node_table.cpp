#include "ninep/fuse/node_table.h"

#include <unistd.h>

namespace ninep::fuse {
namespace {

SharedFile walk_to_same_file(const RemotePosixFile& directory, const std::string& name,
                             uint64_t path) {
  try {
    auto file = std::make_shared<const RemotePosixFile>(directory.walk(name));
    if (file->qid().path == path) {
      return file;
    }
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
  }
  throw StaleNode();
}

}  // namespace

NodeTable::NodeTable(PosixClient client, const std::string& user, std::string tree)
    : client_(std::move(client)), tree_(std::move(tree)) {
  const uint32_t uid = ::geteuid();
  auto file = std::make_shared<const RemotePosixFile>(client_.attach(user, uid, tree_));
  if (!file->qid().is_directory()) {
    base::fail(base::ErrorKind::not_directory, "it is not a directory");
  }
  const auto root = std::make_shared<Node>(kRoot, file->qid());
  root->files_[uid] = std::move(file);
  nodes_[kRoot] = root;
}

std::shared_ptr<Node> NodeTable::node(NodeId id) const {
  const base::Lock lock(mutex_);
  const auto found = nodes_.find(id);
  if (found == nodes_.end()) {
    throw StaleNode();
  }
  return found->second;
}

SharedFile NodeTable::file(NodeId id, uint32_t uid) {
  return reach(*node(id), uid);
}

SharedFile NodeTable::any_file(NodeId id, uint32_t uid) {
  const std::shared_ptr<Node> found = node(id);
  {
    const base::Lock lock(mutex_);
    if (!found->opened_.empty()) {
      return found->opened_.front().file;
    }
    if (!found->files_.empty()) {
      return found->files_.begin()->second;
    }
  }
  return reach(*found, uid);
}

SharedFile NodeTable::reach(Node& node, uint32_t uid) {
  std::shared_ptr<Node> parent;
  std::string name;
  {
    const base::Lock lock(mutex_);
    for (const Node::Opened& opened : node.opened_) {
      if (opened.uid == uid) {
        return opened.file;
      }
    }
    if (const auto found = node.files_.find(uid); found != node.files_.end()) {
      return found->second;
    }
    parent = node.parent_;
    name = node.name_;
  }
  const SharedFile file =
      parent ? walk_to_same_file(*reach(*parent, uid), name, node.path)
             : std::make_shared<const RemotePosixFile>(client_.attach("", uid, tree_));
  const base::Lock lock(mutex_);
  return node.files_.try_emplace(uid, file).first->second;
}

std::shared_ptr<Node> NodeTable::remember(NodeId parent, const std::string& name, const Qid& qid,
                                          uint32_t uid, SharedFile file) {
  const std::shared_ptr<Node> directory = node(parent);
  const base::Lock lock(mutex_);
  NodeId& id = places_[{parent, name}];
  if (id == 0 || nodes_.at(id)->path != qid.path) {
    id = next_id_++;
    const auto made = std::make_shared<Node>(id, qid);
    made->parent_ = directory;
    made->name_ = name;
    nodes_[id] = made;
  }
  const std::shared_ptr<Node>& found = nodes_.at(id);
  ++found->lookups_;
  if (file) {
    found->files_[uid].swap(file);
  }
  return found;
}

void NodeTable::forget(NodeId id, uint64_t lookups) {
  std::shared_ptr<Node> released;
  const base::Lock lock(mutex_);
  const auto found = nodes_.find(id);
  if (id == kRoot || found == nodes_.end()) {
    return;
  }
  found->second->lookups_ -= lookups;
  if (found->second->lookups_ > 0) {
    return;
  }
  released = std::move(found->second);
  nodes_.erase(found);
  const auto place = places_.find({released->parent_->id, released->name_});
  if (place != places_.end() && place->second == id) {
    places_.erase(place);
  }
}

// Returns the node that was there, if any.
std::shared_ptr<Node> NodeTable::vacate(const Place& place) {
  const auto entry = places_.extract(place);
  return entry.empty() ? nullptr : nodes_.at(entry.mapped());
}

void NodeTable::note_removed(NodeId parent, const std::string& name) {
  const base::Lock lock(mutex_);
  if (const auto removed = vacate({parent, name})) {
    removed->removed = true;
  }
}

void NodeTable::note_renamed(NodeId parent, const std::string& name, NodeId new_parent,
                             const std::string& new_name) {
  std::shared_ptr<Node> directory = node(new_parent);
  const base::Lock lock(mutex_);
  const auto moved = vacate({parent, name});
  if (const auto replaced = vacate({new_parent, new_name})) {
    replaced->removed = true;
  }
  if (moved) {
    moved->parent_.swap(directory);
    moved->name_ = new_name;
    places_[{new_parent, new_name}] = moved->id;
  }
}

void NodeTable::note_opened(Node& node, uint32_t uid, SharedFile file) {
  const base::Lock lock(mutex_);
  node.opened_.push_back({uid, std::move(file)});
}

void NodeTable::note_closed(Node& node, const SharedFile& file) {
  const base::Lock lock(mutex_);
  std::erase_if(node.opened_, [&](const Node::Opened& opened) { return opened.file == file; });
}

}  // namespace ninep::fuse
