#pragma once

#include <exception>
#include <optional>
#include <string>

#include "ninep/fuse/node_table.h"
#include "ninep/fuse/server_link.h"

namespace ninep::fuse {

// A node's file cannot be found. Told so, the kernel looks the path up again.
struct StaleNode : std::exception {};

// Leads from the kernel's ids to nodes, and from nodes to fids. Thread-safe.
class Resolver {
 public:
  // Whether the server is asked to search for a file that is not where it was.
  enum class Search { never, for_directories, always };

  Resolver(NodeTable& table, ServerLink& link) : table_(table), link_(link) {}

  // Both throw StaleNode. The fid acts as `uid`, and may be open.
  NodePointer node(NodeId id, uint32_t uid);
  SharedFile file(const NodePointer& node, uint32_t uid, Search search = Search::for_directories);

  // The same for what every user may ask, so anyone's fid will do.
  SharedFile any_file(const NodePointer& node, uint32_t uid);

  // Of a file that has been removed, the last that are known, with no links.
  Attributes attributes(const NodePointer& node, uint32_t uid);

  // For a file that has been found or made at that place.
  NodePointer remember(const NodeTable::Place& place, uint32_t uid, const Attributes& attributes);
  NodePointer remember(const NodeTable::Place& place, uint32_t uid, RemotePosixFile::Found found);

 private:
  SharedFile walk_to(const NodePointer& node, uint32_t uid);
  NodePointer search_for(uint64_t path, uint32_t uid);
  bool is_twin(const NodeTable::Place& place, uint32_t uid, const Attributes& attributes);

  NodeTable& table_;
  ServerLink& link_;
};

}  // namespace ninep::fuse
