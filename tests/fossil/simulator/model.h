#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "tests/fossil/support/listing.h"

namespace tests {

// What the whole file system should hold. Copies share their files' contents.
class Model {
 public:
  Model();

  bool contains(const std::string& path) const { return files_.contains(path); }
  uint32_t mode(const std::string& path) const { return files_.at(path).listed.mode; }
  const base::Bytes& content(const std::string& path) const { return *files_.at(path).content; }
  bool has_children(const std::string& path) const;

  // Those under `directory` whose mode has, of the bits in `mask`, just `bits`.
  std::vector<std::string> paths(const std::string& directory, uint32_t mask, uint32_t bits) const;

  uint32_t names(const std::string& path) const { return files_.at(path).listed.names; }
  bool are_one_file(const std::string& one, const std::string& other) const;

  // These two reach every name that the file has in /active.
  void put(const std::string& path, uint32_t mode, base::Bytes content = {});
  void set_attribute(const std::string& path, const std::string& name, const std::string& value);

  void link(const std::string& from, const std::string& to);

  // The copies are new files, which are linked as their originals are among themselves.
  void restore(const std::string& from, const std::string& to);
  void rename(const std::string& from, const std::string& to);
  void remove_tree(const std::string& path);
  void add_snapshot(const std::string& path, const std::string& source = "/active");
  void drop_snapshot(const std::string& path);

  Listing listing() const;

 private:
  struct File {
    ListedFile listed;
    std::shared_ptr<const base::Bytes> content;
    uint64_t inode = 0;
  };

  void copy_tree(const std::string& from, const std::string& to);
  void update_other_names(const std::string& path);
  void count_names();

  std::map<std::string, File> files_;
  uint64_t last_inode_ = 0;
};

std::string parent_of(const std::string& path);

// A temporary file in /archive has its bytes until it reaches Venti, and then none.
Listing ignoring_archived_temporaries(Listing listing);

// What Venti should hold of it: /snapshot as empty directories, and temporary files empty.
Listing as_archived(Listing listing);

}  // namespace tests
