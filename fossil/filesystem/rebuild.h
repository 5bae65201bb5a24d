#pragma once

#include <map>

#include "base/log.h"
#include "fossil/file/file_tree.h"
#include "venti/archive/reader.h"

namespace fossil {

// Makes files anew from old ones, with fresh qids. Contents that are in Venti stay there, if their
// blocks fit the disk's. Each file takes one transaction or more, and no directory's time changes.
// The names that one file has among those copied become hard links again.
class Rebuilder {
 public:
  using Transact = std::function<void(const std::function<void(Space&)>&)>;

  Rebuilder(FileTree& tree, Transact transact) : tree_(tree), transact_(std::move(transact)) {}

  // A file or a tree of this file system.
  NodePointer copy(const NodePointer& from, const NodePointer& directory, const std::string& name);

  // A file or a tree of any archive.
  NodePointer copy(venti::Store& venti, venti::ArchivedFile from, const NodePointer& directory,
                   const std::string& name, base::Log& log);

  // What is in an archived directory. Files that can have no name here are left out and logged.
  void fill(venti::Store& venti, const venti::ArchivedFile& from, const NodePointer& directory,
            base::Log& log);

 private:
  // Tells the files with hard links apart. In an archive, qids need not be unique.
  using LinkKey = std::pair<uint64_t, venti::Score>;

  bool link_if_known(const LinkKey& key, const NodePointer& directory, const std::string& name);
  NodePointer make(Space& space, const NodePointer& directory, venti::DirEntry info, Entry content);
  NodePointer copy_one(const NodePointer& from, const NodePointer& directory,
                       const std::string& name);
  void copy_leaves(const Node& from, const Node& to);
  NodePointer copy_one(venti::Store& venti, const venti::ArchivedFile& from,
                       const NodePointer& directory);

  FileTree& tree_;
  Transact transact_;
  std::map<LinkKey, NodePointer> first_names_;
};

}  // namespace fossil
