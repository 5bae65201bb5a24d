#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "ninep/client/posix_client.h"

namespace ninep::fuse {

using NodeId = uint64_t;
using SharedFile = std::shared_ptr<const RemotePosixFile>;

// A node's name no longer leads to its file. Told so, the kernel looks the path up again.
struct StaleNode : std::exception {};

// An inode of the kernel's. It is a name as well as a file, since the server may show one file in
// several places, and another client may move it without a word.
class Node {
 public:
  Node(NodeId node_id, const Qid& qid) : id(node_id), path(qid.path), version(qid.version) {}

  const NodeId id;
  const uint64_t path;

  // The kernel has no page of the file that is older than this qid version.
  std::atomic<uint32_t> version;

  std::atomic<bool> removed = false;

  // Spares the server the question about security.capability that precedes every write.
  std::atomic<std::chrono::steady_clock::time_point> lacks_capability_until{};

 private:
  friend class NodeTable;

  struct Opened {
    uint32_t uid;
    SharedFile file;
  };

  std::shared_ptr<Node> parent_;
  std::string name_;
  uint64_t lookups_ = 0;
  std::map<uint32_t, SharedFile> files_;  // By uid.
  std::vector<Opened> opened_;
};

// The nodes that the kernel knows, and each user's fids for them. Thread-safe. No request to the
// server, not even a clunk, is made under its lock.
class NodeTable {
 public:
  static constexpr NodeId kRoot = 1;

  // Attaches as this process's uid, under the name `user`.
  NodeTable(PosixClient client, const std::string& user, std::string tree);

  std::shared_ptr<Node> node(NodeId id) const;

  // A fid that acts as `uid`, and may be open. Attaches and walks if that user has none yet.
  SharedFile file(NodeId id, uint32_t uid);

  // The same for what every user may ask, so anyone's fid will do.
  SharedFile any_file(NodeId id, uint32_t uid);

  // Counts one lookup of a name. `file`, if there is one, becomes the fid for `uid`.
  std::shared_ptr<Node> remember(NodeId parent, const std::string& name, const Qid& qid,
                                 uint32_t uid, SharedFile file);
  void forget(NodeId id, uint64_t lookups);

  void note_removed(NodeId parent, const std::string& name);
  void note_renamed(NodeId parent, const std::string& name, NodeId new_parent,
                    const std::string& new_name);

  // An open fid outlasts its name, so it is preferred to any other.
  void note_opened(Node& node, uint32_t uid, SharedFile file);
  void note_closed(Node& node, const SharedFile& file);

 private:
  using Place = std::pair<NodeId, std::string>;

  SharedFile reach(Node& node, uint32_t uid);
  std::shared_ptr<Node> vacate(const Place& place) REQUIRES(mutex_);

  const PosixClient client_;
  const std::string tree_;
  mutable base::Mutex mutex_;
  std::unordered_map<NodeId, std::shared_ptr<Node>> nodes_ GUARDED_BY(mutex_);
  std::map<Place, NodeId> places_ GUARDED_BY(mutex_);
  NodeId next_id_ GUARDED_BY(mutex_) = kRoot + 1;
};

}  // namespace ninep::fuse
