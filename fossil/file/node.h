#pragma once

#include <list>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "fossil/file/directory_index.h"
#include "fossil/tree/source.h"
#include "venti/vac/dir_entry.h"

namespace fossil {

struct Node;
using NodePointer = std::shared_ptr<Node>;

// A file that someone refers to. There is one per file, so that a rename or a removal reaches every
// fid. It says only where the file is; what the file holds is read from blocks each time.
//
// The volume's lock guards it, but anyone may drop a reference at any time.
struct Node {
  ~Node() {
    base::release_without_recursion(std::move(parent));
    base::release_without_recursion(std::move(target));
  }

  NodePointer parent;
  std::string name;
  venti::Slot slot;
  uint64_t qid = 0;

  std::shared_ptr<Source> content;
  std::shared_ptr<Source> metadata;  // Of a directory only.

  // A name of a file with hard links is a stub, and shares the `content` of its `target`. That is
  // null if the file is lost. A name that has been removed keeps its target.
  bool is_stub = false;
  NodePointer target;
  std::vector<std::weak_ptr<Node>> stubs;  // Of a target: those of its names that have nodes.

  // For a file whose DirEntry has no tally, once it has been counted.
  std::optional<venti::PosixExtras::Tally> counted;

  // A hint: where the parent keeps this file's DirEntry.
  uint32_t metadata_block = 0;

  // The qid of the snapshot directory that the file is under, or zero.
  uint64_t snapshot_qid = 0;
  bool read_only = false;

  bool removed = false;
  std::optional<venti::DirEntry> orphan;  // Its DirEntry, if it was removed while open.
  bool is_linkable = false;               // An orphan that has never had a name, and may get one.

  std::weak_ptr<const void> open_mark;         // Alive while anyone has the file open.
  std::weak_ptr<const void> exclusive_holder;  // Of a file for exclusive use.
  int64_t lease_end_seconds = 0;

  // Of a snapshot's own directory. Alive while a client has a file in it open, and while an
  // operation of the server's reads from it.
  std::weak_ptr<const void> open_below_mark;
  std::weak_ptr<const void> source_mark;

  // By slot. Expired ones are cleared out whenever the map has doubled.
  std::unordered_map<uint32_t, std::weak_ptr<Node>> children;
  size_t children_after_clearing = 0;

  // A directory that was used lately; see IndexCache.
  struct Indexed {
    DirectoryIndex index;
    std::list<NodePointer>::iterator recency;
    size_t charged_bytes = 0;
  };
  std::unique_ptr<Indexed> indexed;

  bool is_directory() const { return metadata != nullptr; }

  void require_directory() const {
    if (!is_directory()) {
      base::fail(base::ErrorKind::not_directory, "not a directory");
    }
  }

  void require_not_directory() const {
    if (is_directory()) {
      base::fail(base::ErrorKind::is_directory, "is a directory");
    }
  }

  void require_not_lost() const {
    if (is_stub && !target) {
      base::fail(base::ErrorKind::damaged, "it is a hard link to a file that has been lost");
    }
  }

  // The directory of the snapshot that it is in, which may be itself. Null if there is none.
  Node* snapshot_top() {
    Node* top = nullptr;
    for (Node* step = this; step->snapshot_qid != 0; step = step->parent.get()) {
      top = step;
    }
    return top;
  }

  // Whether it is `top`, or lies anywhere under it.
  bool is_within(const Node& top) const {
    const Node* step = this;
    while (step != nullptr && step != &top) {
      step = step->parent.get();
    }
    return step != nullptr;
  }
};

// The node with the DirEntry and the marks of the file that `name` stands for.
inline const NodePointer& file_of(const NodePointer& name) {
  const NodePointer* node = &name;
  while ((*node)->target) {
    node = &(*node)->target;
  }
  return *node;
}

// Keeps one of a node's marks alive, and makes it if nobody else does.
inline std::shared_ptr<const void> share_mark(std::weak_ptr<const void>& mark) {
  std::shared_ptr<const void> shared = mark.lock();
  if (!shared) {
    shared = std::make_shared<char>();
    mark = shared;
  }
  return shared;
}

}  // namespace fossil
