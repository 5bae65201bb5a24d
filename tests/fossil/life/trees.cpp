#include "tests/fossil/life/trees.h"

#include "base/acl.h"

namespace tests::life {
namespace {

using base::Wait;

struct TreeReader {
  fossil::FileSystem& system;
  fossil::Files& files = system.files();
  fossil::User user{"adm"};
  Trees trees{};

  std::vector<fossil::Files::Found> children_of(const fossil::Handle& directory) const {
    std::vector<fossil::Files::Found> children;
    base::catch_damage([&] {
      for (auto some = files.list(Wait::yes, directory, 0); !some.empty();
           some = files.list(Wait::yes, directory, some.back().next_cursor)) {
        for (const fossil::Files::Listed& file : some) {
          children.push_back(files.walk(Wait::yes, user, directory, file.status.entry.name));
        }
      }
    });
    return children;
  }

  // As a temporary snapshot is, also once a repair has shelved it in /active.
  bool is_left_out_of_archives(const fossil::Handle& directory) const {
    bool is_left_out = false;
    base::catch_damage([&] {
      fossil::with_space(system.volume(), [&](fossil::Space& space) {
        is_left_out = directory.node->content->open(space).entry().no_archive;
      });
    });
    return is_left_out;
  }

  void read_files(const fossil::Handle& directory, const std::string& path, Tree& tree,
                  bool is_left_out = false) const {
    for (const fossil::Files::Found& child : children_of(directory)) {
      const std::string own = path + "/" + child.status.entry.name;
      if (child.status.entry.is_directory()) {
        read_files(child.handle, own, tree, is_left_out || is_left_out_of_archives(child.handle));
        continue;
      }
      File& file = tree[own];
      file.is_temporary = child.status.entry.has(venti::kModeTemporary);
      file.is_in_temporary_directory = is_left_out;
      file.has_acl = child.status.entry.posix.attributes.contains(base::kAccessAcl);
      file.inode = child.handle.node->is_stub ? ~child.status.entry.qid : 0;
      auto bytes = std::make_shared<base::Bytes>(child.status.size);
      if (!base::catch_damage([&] { files.read(Wait::yes, child.handle, 0, *bytes); })) {
        file.bytes = std::move(bytes);
      }
    }
  }

  void find_trees(const fossil::Handle& directory, const std::string& path) {
    for (const fossil::Files::Found& child : children_of(directory)) {
      const std::string own = path + "/" + child.status.entry.name;
      if (!child.status.entry.is_directory() || own == "/.restore") {
        continue;
      }
      if (own == "/active" || child.status.entry.has(venti::kModeSnapshot)) {
        read_files(child.handle, "", trees[own]);
      } else {
        find_trees(child.handle, own);
      }
    }
  }
};

}  // namespace

Tree as_archived(Tree tree) {
  for (auto& [path, file] : tree) {
    file.bytes = file.is_temporary || file.is_in_temporary_directory ? nullptr : file.bytes;
    file.is_local = false;
  }
  return tree;
}

Trees read_trees(fossil::FileSystem& system) {
  system.volume().drop_clean_blocks();
  TreeReader reader{system};
  reader.user.unchecked = true;
  base::catch_damage([&] { reader.find_trees(system.files().root(Wait::yes).handle, ""); });
  return std::move(reader.trees);
}

std::string shortfall(const Tree& found, const Tree& expected, bool allows_more) {
  for (const auto& [path, file] : expected) {
    const auto match = found.find(path);
    if (!file.bytes && allows_more) {
      continue;
    }
    if (match == found.end()) {
      return path + " is missing";
    }
    if (!match->second.bytes) {
      return path + " cannot be read";
    }
    if (file.bytes && *match->second.bytes != *file.bytes) {
      return path + " has other bytes";
    }
    if (file.is_temporary != match->second.is_temporary || file.has_acl != match->second.has_acl) {
      return path + " has another mode";
    }
  }
  return allows_more || found.size() == expected.size() ? "" : " has files that it should not";
}

}  // namespace tests::life
