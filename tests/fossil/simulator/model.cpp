#include "tests/fossil/simulator/model.h"

#include <algorithm>

#include "venti/vac/dir_entry.h"

namespace tests {
namespace {

constexpr uint32_t kSystemDirectory = venti::kModeDirectory | 0555;

bool is_within(const std::string& path, const std::string& top) {
  return path == top || path.starts_with(top + "/");
}

Listing emptying_temporaries(Listing listing, const std::string& top) {
  for (auto& [path, file] : listing) {
    if (is_within(path, top) && (file.mode & venti::kModeTemporary) != 0) {
      file = {file.mode, 0, 0, file.attributes, file.names};
    }
  }
  return listing;
}

}  // namespace

Model::Model() {
  put("/active", venti::kModeDirectory | 0775);
  put("/archive", kSystemDirectory);
  put("/snapshot", kSystemDirectory);
}

bool Model::has_children(const std::string& path) const {
  return !paths(path, 0, 0).empty();
}

std::vector<std::string> Model::paths(const std::string& directory, uint32_t mask,
                                      uint32_t bits) const {
  std::vector<std::string> found;
  for (const auto& [path, file] : files_) {
    if (path.starts_with(directory + "/") && (file.listed.mode & mask) == bits) {
      found.push_back(path);
    }
  }
  return found;
}

bool Model::are_one_file(const std::string& one, const std::string& other) const {
  return contains(one) && contains(other) && files_.at(one).inode == files_.at(other).inode;
}

void Model::put(const std::string& path, uint32_t mode, base::Bytes content) {
  File& file = files_[path];
  const ListedFile listed = ListedFile::of(mode, content);
  file.listed = {mode, listed.size, listed.checksum, file.listed.attributes, file.listed.names};
  file.content = std::make_shared<base::Bytes>(std::move(content));
  file.inode = file.inode != 0 ? file.inode : ++last_inode_;
  update_other_names(path);
}

void Model::set_attribute(const std::string& path, const std::string& name,
                          const std::string& value) {
  files_.at(path).listed.attributes[name] = value;
  update_other_names(path);
}

void Model::update_other_names(const std::string& path) {
  const File& changed = files_.at(path);
  for (auto& [other, file] : files_) {
    if (file.inode == changed.inode && other != path && is_within(other, "/active")) {
      file = changed;
    }
  }
}

void Model::count_names() {
  std::map<uint64_t, uint32_t> counts;
  for (const auto& [path, file] : files_) {
    counts[file.inode] += is_within(path, "/active") ? 1 : 0;
  }
  for (auto& [path, file] : files_) {
    file.listed.names = is_within(path, "/active") ? counts[file.inode] : file.listed.names;
  }
}

void Model::link(const std::string& from, const std::string& to) {
  files_[to] = files_.at(from);
  count_names();
}

void Model::restore(const std::string& from, const std::string& to) {
  remove_tree(to);
  copy_tree(from, to);
  std::map<uint64_t, uint64_t> new_inodes;
  for (auto& [path, file] : files_) {
    if (is_within(path, to)) {
      file.inode = new_inodes.try_emplace(file.inode, ++last_inode_).first->second;
    }
  }
  count_names();
}

void Model::rename(const std::string& from, const std::string& to) {
  copy_tree(from, to);
  remove_tree(from);
}

void Model::remove_tree(const std::string& path) {
  std::erase_if(files_, [&](const auto& pair) { return is_within(pair.first, path); });
  count_names();
}

void Model::add_snapshot(const std::string& path, const std::string& source) {
  copy_tree(source, path);
  files_.erase(path);
  put(path, kSystemDirectory | venti::kModeSnapshot);
  for (std::string above = parent_of(path); !contains(above); above = parent_of(above)) {
    put(above, kSystemDirectory);
  }
}

void Model::drop_snapshot(const std::string& path) {
  remove_tree(path);
  for (std::string above = parent_of(path); !parent_of(above).empty() && !has_children(above);
       above = parent_of(above)) {
    remove_tree(above);
  }
}

Listing Model::listing() const {
  Listing listing;
  for (const auto& [path, file] : files_) {
    listing[path] = file.listed;
  }
  return listing;
}

void Model::copy_tree(const std::string& from, const std::string& to) {
  for (const auto& [path, file] : std::map(files_)) {
    if (is_within(path, from)) {
      files_[to + path.substr(from.size())] = file;
    }
  }
}

std::string parent_of(const std::string& path) {
  return path.substr(0, path.rfind('/'));
}

Listing ignoring_archived_temporaries(Listing listing) {
  return emptying_temporaries(std::move(listing), "/archive");
}

Listing as_archived(Listing listing) {
  std::erase_if(listing, [](const auto& pair) {
    return is_within(pair.first, "/snapshot") && std::ranges::count(pair.first, '/') > 4;
  });
  return emptying_temporaries(std::move(listing), "");
}

}  // namespace tests
