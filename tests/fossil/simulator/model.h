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

  void put(const std::string& path, uint32_t mode, base::Bytes content = {});
  void set_attribute(const std::string& path, const std::string& value);
  void copy_tree(const std::string& from, const std::string& to);
  void rename(const std::string& from, const std::string& to);
  void remove_tree(const std::string& path);
  void add_snapshot(const std::string& path, const std::string& source = "/active");
  void drop_snapshot(const std::string& path);

  Listing listing() const;

 private:
  struct File {
    ListedFile listed;
    std::shared_ptr<const base::Bytes> content;
  };

  std::map<std::string, File> files_;
};

std::string parent_of(const std::string& path);

// A temporary file in /archive has its bytes until it reaches Venti, and then none.
Listing ignoring_archived_temporaries(Listing listing);

// What Venti should hold of it: /snapshot as empty directories, and temporary files empty.
Listing as_archived(Listing listing);

}  // namespace tests
