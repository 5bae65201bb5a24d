#include "ninep/fuse/resolver.h"

#include <ranges>
#include <utility>
#include <vector>

#include "base/text.h"

namespace ninep::fuse {

NodePointer Resolver::node(NodeId id, uint32_t uid) {
  NodePointer found = table_.find(id);
  found = found ? found : search_for(id, uid);
  if (!found || found->id != id) {
    throw StaleNode();
  }
  return found;
}

SharedFile Resolver::file(const NodePointer& node, uint32_t uid, Search search) {
  if (SharedFile found = walk_to(node, uid)) {
    return found;
  }
  // As when it has been removed while another user has it open.
  if (SharedFile others = table_.cached_file(node, std::nullopt); others && !node->is_directory) {
    return others;
  }
  if (!node->is_gone &&
      (search == Search::always || (search != Search::never && node->is_directory))) {
    if (search_for(node->path, uid) != node) {
      node->is_gone = true;
    } else if (SharedFile found = walk_to(node, uid)) {
      return found;
    }
  }
  throw StaleNode();
}

SharedFile Resolver::any_file(const NodePointer& node, uint32_t uid) {
  const SharedFile cached = table_.cached_file(node, std::nullopt);
  return cached ? cached : file(node, uid, Search::always);
}

Attributes Resolver::attributes(const NodePointer& node, uint32_t uid) {
  try {
    const Attributes attributes = any_file(node, uid)->attributes();
    table_.note_attributes(*node, attributes);
    return attributes;
  } catch (const StaleNode&) {
    if (!node->is_gone) {
      throw;
    }
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    node->is_gone = true;
  }
  Attributes last = table_.last_attributes(*node);
  last.links = 0;
  return last;
}

// By names, from the nearest directory that has a fid. Null if they lead elsewhere.
SharedFile Resolver::walk_to(const NodePointer& node, uint32_t uid) {
  std::vector<std::pair<NodePointer, std::string>> steps;
  NodePointer start = node;
  SharedFile reached = table_.cached_file(start, uid);
  while (!reached && start->id != NodeTable::kRoot) {
    NodeTable::Place place = table_.place_of(*start);
    if (!place.parent) {
      return nullptr;
    }
    steps.emplace_back(std::exchange(start, std::move(place.parent)), std::move(place.name));
    reached = table_.cached_file(start, uid);
  }
  if (!reached) {
    reached = std::make_shared<const RemotePosixFile>(link_.attach(uid));
    table_.cache_file(start, uid, reached);
  }
  for (const auto& [step, name] : std::views::reverse(steps)) {
    std::optional<RemotePosixFile::Found> found = reached->find(name);
    if (!found || !step->is(found->attributes)) {
      return nullptr;
    }
    reached = std::make_shared<const RemotePosixFile>(std::move(found->file));
    table_.cache_file(step, uid, reached);
  }
  return reached;
}

// Null if there is no such file.
NodePointer Resolver::search_for(uint64_t path, uint32_t uid) {
  NodePointer reached = table_.find(NodeTable::kRoot);
  try {
    for (const std::string& name : base::split_path(walk_to(reached, uid)->locate(path))) {
      reached = remember({reached, name}, uid, file(reached, uid, Search::never)->look_up(name));
    }
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return nullptr;
  }
  return reached;
}

// The kernel would take two files with one id for two names of one file.
bool Resolver::is_twin(const NodeTable::Place& place, uint32_t uid, const Attributes& attributes) {
  const NodePointer known =
      attributes.qid.path > NodeTable::kRoot ? table_.find(attributes.qid.path) : nullptr;
  if (!known || (known->is(attributes) && !known->is_directory && attributes.links > 1)) {
    return false;
  }
  const NodeTable::Place old = table_.place_of(*known);
  if (!old.parent || (old.parent == place.parent && old.name == place.name)) {
    return false;
  }
  const NodePointer here = place.parent ? table_.find_at(*place.parent, place.name) : nullptr;
  if (here && here->is(attributes)) {
    return true;
  }
  try {
    const SharedFile directory = walk_to(old.parent, uid);
    const auto there = directory ? directory->find(old.name) : std::nullopt;
    return there && known->is(there->attributes) &&
           (known->is_directory || there->attributes.links == 1);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    return false;
  }
}

NodePointer Resolver::remember(const NodeTable::Place& place, uint32_t uid,
                               const Attributes& attributes) {
  return table_.remember(place, attributes, is_twin(place, uid, attributes));
}

NodePointer Resolver::remember(const NodeTable::Place& place, uint32_t uid,
                               RemotePosixFile::Found found) {
  NodePointer node = remember(place, uid, found.attributes);
  table_.cache_file(node, uid, std::make_shared<const RemotePosixFile>(std::move(found.file)));
  return node;
}

}  // namespace ninep::fuse
