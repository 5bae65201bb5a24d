#pragma once

#include <algorithm>
#include <atomic>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "base/release.h"
#include "ninep/client/remote_posix_file.h"

namespace ninep::fuse {

class Node;

// A file's qid path, so that it means the same after any restart. See NodeTable for exceptions.
using NodeId = uint64_t;
using NodePointer = std::shared_ptr<Node>;
using SharedFile = std::shared_ptr<const RemotePosixFile>;

size_t hash_of_place(NodeId parent, const std::string& name);

// What a mount remembers of an inode of the kernel's.
class Node {
 public:
  Node(NodeId node_id, const Attributes& attributes)
      : id(node_id),
        path(attributes.qid.path),
        generation(attributes.generation),
        is_directory(attributes.qid.is_directory()) {}
  ~Node() { base::release_without_recursion(std::move(parent_)); }

  bool is(const Attributes& file) const {
    return file.qid.path == path && file.generation == generation;
  }

  // Before a call of the kernel's own that makes the file this long.
  void note_growth(uint64_t size) { kernel_size = std::max(kernel_size.load(), size); }

  const NodeId id;
  const uint64_t path;
  const uint32_t generation;
  const bool is_directory;

  // The kernel has no page of the file that is older than this qid version. Zero if unknown.
  std::atomic<uint32_t> version = 0;

  // Set before any opening that could give it some.
  std::atomic<bool> may_have_pages = false;

  // The kernel's pages may be wrong although the version is right, as after a refused write.
  std::atomic<bool> is_in_doubt = false;

  // While it is open: the kernel takes it to be at least this long.
  std::atomic<uint64_t> kernel_size = 0;

  // Its openings through which it may be mapped and changed.
  std::atomic<uint32_t> mappable_openings = 0;

  // Whether the last lock for writing that was taken on it may pass to another client.
  std::atomic<bool> lock_may_pass_on = false;

  // Its writer has yet to learn, at its close, that it lacks what was written.
  std::atomic<bool> lacks_writes = false;

  // It is known to have no name left.
  std::atomic<bool> is_gone = false;

 private:
  friend class NodeTable;

  struct UsersFile {
    uint32_t uid;
    SharedFile file;
    bool is_open;
  };

  NodePointer parent_;  // Null if it is not known where the file is.
  std::string name_;
  Attributes attributes_;
  std::weak_ptr<Node> successor_;  // Has its qid path, since a crash of the server undid this one.
  std::vector<UsersFile> files_;
  std::optional<std::list<NodePointer>::iterator> among_cached_;
};

// Where the files that were used last are, and fids for the very last. Both are bounded, whatever
// the kernel remembers: it looks a name up again before it uses it, and the server can search for
// what it asks of by number alone.
//
// Thread-safe. No request to the server, not even a clunk, is made under its lock.
class NodeTable {
 public:
  static constexpr NodeId kRoot = 1;

  struct Place {
    NodePointer parent;
    std::string name;
  };

  // No qid path comes near these.
  static constexpr NodeId kFirstTwin = NodeId{3} << 61;
  static bool is_twin(NodeId id) { return id >> 61 == kFirstTwin >> 61; }

  explicit NodeTable(const Attributes& top);

  // Null if there is none.
  NodePointer find(NodeId id);
  NodePointer find_at(const Node& parent, const std::string& name) const;

  Place place_of(const Node& node) const;

  // Notes that the file is at that place. One that is `is_twin` shares its qid path with another,
  // as after a repair or in old data, and gets an id that lasts only as long as its node. So does
  // one that has the qid path of a file that was lost in a crash.
  NodePointer remember(const Place& place, const Attributes& attributes, bool is_twin);

  void note_removed(const Node& parent, const std::string& name);
  void note_moved(const Place& from, const Place& to, Occupant occupant);

  void note_attributes(Node& node, const Attributes& attributes);
  Attributes last_attributes(const Node& node) const;

  // A fid of the present connection that acts as `uid`, or as anyone. An open one is preferred,
  // since it outlasts the file's name. Null if there is none.
  SharedFile cached_file(const NodePointer& node, std::optional<uint32_t> uid);
  void cache_file(const NodePointer& node, uint32_t uid, SharedFile file);
  void drop_cached_files(NodeId id);

  void note_opened(Node& node, uint32_t uid, SharedFile file);
  void note_closed(Node& node, const SharedFile& file);

 private:
  using Released = std::vector<Node::UsersFile>;

  NodePointer node_at(const Node& parent, const std::string& name) const REQUIRES(mutex_);
  NodePointer node_for(const Attributes& attributes) REQUIRES(mutex_);
  NodePointer add(NodeId id, const Attributes& attributes) REQUIRES(mutex_);
  void set_place(Node& node, Place place) REQUIRES(mutex_);
  void note_unnamed(Node& node) REQUIRES(mutex_);
  void release_files(Node& node, Released& released) REQUIRES(mutex_);
  void trim() REQUIRES(mutex_);

  mutable base::Mutex mutex_;
  const NodePointer root_;
  std::list<NodePointer> oldest_first_ GUARDED_BY(mutex_);
  std::unordered_map<NodeId, std::list<NodePointer>::iterator> nodes_ GUARDED_BY(mutex_);
  std::unordered_map<size_t, NodeId> by_place_ GUARDED_BY(mutex_);  // By a hash.
  std::list<NodePointer> with_cached_files_ GUARDED_BY(mutex_);     // Oldest first too.
  NodeId next_twin_id_ GUARDED_BY(mutex_) = kFirstTwin;
};

}  // namespace ninep::fuse
