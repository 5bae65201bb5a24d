#pragma once

#include <map>
#include <memory>
#include <string>

#include "fossil/filesystem/file_system.h"

// What a disk should hold, and what it does.
namespace tests::life {

struct File {
  std::shared_ptr<const base::Bytes> bytes;  // Null if anything will do, or if it cannot be read.
  bool is_temporary = false;
  bool is_local = false;  // It has never left the disk.
  bool is_in_temporary_directory = false;
  bool has_acl = false;
  uint64_t inode = 0;  // The same for the names of one file. Zero if it has had only one.
};

// By paths such as "/d/f". Directories count only through their files.
using Tree = std::map<std::string, File>;

// By paths: /active, and each snapshot and archive.
using Trees = std::map<std::string, Tree>;

// Temporary files become empty once it has been sent.
Tree as_archived(Tree tree);

// From the disk and the store, not from the cache. It leaves out what cannot be listed.
Trees read_trees(fossil::FileSystem& system);

// The first way in which `found` falls short, or nothing. After losses it may have more.
std::string shortfall(const Tree& found, const Tree& expected, bool allows_more);

}  // namespace tests::life
