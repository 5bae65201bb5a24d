#pragma once

#include <functional>
#include <string_view>

#include "base/extended_attributes.h"
#include "fossil/file/directory.h"
#include "fossil/file/file_status.h"
#include "fossil/tree/block_freer.h"
#include "ninep/attributes.h"

namespace fossil {

constexpr std::string_view kActiveName = "active";
constexpr std::string_view kArchiveName = "archive";
constexpr std::string_view kSnapshotName = "snapshot";
constexpr std::string_view kAdministrator = "adm";

// Whether a walk could ever find a file of this name.
bool is_reachable_name(std::string_view name);

// For a new name, which must also be no longer than Linux allows.
void require_legal_name(std::string_view name);

// Directories nest at most this deep, which bounds the cost of a step and ends a damaged tree's
// loop.
constexpr size_t kDeepestPath = 4096;

// Attributes that start like this, on a snapshot's own directory, are our notes.
constexpr std::string_view kNotePrefix = "user.fossilfs.";

void erase_notes(venti::ExtendedAttributes& attributes);

// Those that a check of permission, a write or a list of snapshots has to know of.
bool is_always_in_dir_entry(std::string_view attribute);

// As on ext4.
constexpr uint32_t kMostLinks = 65000;

struct TreeChange {
  std::optional<uint64_t> identity{};  // If empty, anything may have changed.
  ninep::Change kind = ninep::Change::altered;
  bool is_in_past = false;  // In /snapshot or /archive, which no client changes on purpose.
};

// The steps that operations are made of: finding, making, changing and removing files within a
// transaction. Nothing here asks who may do what.
//
// The volume's lock guards it.
class FileTree {
 public:
  struct File {
    NodePointer node;
    FileStatus status;
  };

  FileTree(BlockFreer& block_freer, size_t index_budget_bytes)
      : block_freer_(block_freer), indexes_(index_budget_bytes) {}

  const NodePointer& root(Space& space);
  bool is_root(const Node& node) const { return &node == root_.get(); }

  FileStatus status(Space& space, const NodePointer& node);
  std::optional<File> find(Space& space, const NodePointer& directory, std::string_view name);

  // Throws `not_found`.
  File require(Space& space, const NodePointer& directory, std::string_view name);

  // From the root. Null if there is no such file.
  NodePointer resolve(Space& space, std::string_view path);

  // The same, but it throws `not_found` and names the path.
  NodePointer require_path(Space& space, std::string_view path);

  // For a DirEntry that was read from the directory, which spares its index.
  NodePointer child_node(Space& space, const NodePointer& directory, const Directory::Found& found);

  // As `find`, trying first the metadata block where another version of the directory has it.
  NodePointer find_near(Space& space, const NodePointer& directory, std::string_view name,
                        uint32_t block);

  bool is_empty(Space& space, const NodePointer& directory);

  // For after directories' blocks have been changed by other means.
  void forget_indexes();

  // Thread-safe, once the listener is set.
  void announce_everything() const { listener_({}); }

  // `listener` hears of each change as it is made, and so also of some that are then undone.
  void on_change(std::function<void(const TreeChange&)> listener) {
    listener_ = std::move(listener);
  }

  // As BlockListing, but it throws if any cannot be read.
  static std::vector<FileStatus> list_block(Space& space, const Node& directory, uint64_t block);

  // If one of those files is a stub, puts the status of the linked file in its place.
  void follow_stub(Space& space, const NodePointer& directory, uint64_t block, FileStatus& listed);

  // The same files as nodes, with their names. Nothing past the last block.
  using Children = std::vector<std::pair<std::string, NodePointer>>;
  std::optional<Children> children_in_block(Space& space, const NodePointer& directory,
                                            uint32_t block);

  // The name must be free. Fills in the qid and the slots of `entry`, which may have any amount of
  // extended attributes.
  File create(Space& space, const NodePointer& directory, venti::DirEntry entry);

  // The same without a name. It lasts as long as its node, unless `link` gives it one.
  File create_orphan(Space& space, const NodePointer& directory, venti::DirEntry entry);

  // The same as `create`, for a file whose streams exist already.
  File graft(Space& space, const NodePointer& directory, venti::DirEntry entry,
             const Entry& content, const Entry& metadata);

  // The same, for streams that are in the slots that `entry` names, and have no name.
  NodePointer name_again(Space& space, const NodePointer& directory, venti::DirEntry& entry);

  // If `change` renames the file, the new name must be free.
  void update(Space& space, const NodePointer& node,
              const std::function<void(venti::DirEntry&)>& change);

  // Whether the archiver leaves the file out. Its mode must come to say the same.
  static void set_temporary(Space& space, const Node& node, bool temporary);

  // Gives the file a new version, time and modifier. `tally` is what a change of its contents
  // leaves; a directory keeps its own.
  void mark_modified(Space& space, const NodePointer& node, std::string_view user,
                     base::Timestamp now, std::optional<uint64_t> tally = std::nullopt);

  // Gives it a new time of change alone.
  void mark_changed(Space& space, const NodePointer& node, base::Timestamp now);

  // All of them, also those that are not in its DirEntry.
  venti::ExtendedAttributes attributes(Space& space, const NodePointer& node);
  void set_attributes(Space& space, const NodePointer& node,
                      const venti::ExtendedAttributes& attributes);

  // The stream of those that are not. Null if it has none.
  std::unique_ptr<Source> attribute_source(Space& space, const NodePointer& node);

  // The name must be free, and `directory` not under the file. Only the entries move, so the cost
  // does not depend on what is under them. The node follows when the transaction commits.
  void move(Space& space, const NodePointer& node, const NodePointer& directory,
            std::string_view name, base::Timestamp now);

  // Each takes the other's place. Neither may be under the other.
  void exchange(Space& space, const NodePointer& one, const NodePointer& other,
                base::Timestamp now);

  // Gives a file that is no directory another name, which must be free. Nothing else in this
  // transaction may then use `node`.
  void link(Space& space, const NodePointer& node, const NodePointer& directory,
            std::string_view name);

  // The directory of linked files of the tree that `node` is in. Null if it has none.
  NodePointer links_of(Space& space, const NodePointer& node);
  NodePointer ensure_links(Space& space);

  // While `body` runs, `links` is in `directory` instead, for a snapshot to take along.
  void lend_links(Space& space, const NodePointer& links, const NodePointer& directory,
                  const std::function<void()>& body);

  // Throws `not_empty`. A file that is open lives on until it is let go of.
  void remove(Space& space, const NodePointer& node);

  // Takes the file out of its directory and returns its entries, without freeing them.
  std::vector<Entry> detach(Space& space, const NodePointer& node);

 private:
  // A file that is in no directory, with an entry for each of its DirEntry's slots.
  struct Loose {
    venti::DirEntry entry;
    std::vector<Entry> streams;
  };

  static Loose loose_file(Space& space, venti::DirEntry entry, const Entry& content,
                          const Entry& metadata);
  static std::optional<Entry> split_attributes(Space& space, venti::DirEntry& entry);
  static void remember_child(Node& directory, const NodePointer& child);

  void announce(const Node& node, ninep::Change kind = ninep::Change::altered) const;
  void update_own(Space& space, const NodePointer& node,
                  const std::function<void(venti::DirEntry&)>& change);
  Loose take_out(Space& space, const NodePointer& node);
  Directory::Found put_in(Space& space, const NodePointer& directory, Loose file);
  void count_subdirectory(Space& space, const NodePointer& directory, int change);
  void put_back(Space& space, const NodePointer& node, const NodePointer& directory, Loose file);
  NodePointer new_node(Space& space, const NodePointer& directory, const Directory::Found& found);
  void keep_as_orphan(Space& space, const NodePointer& node, const venti::DirEntry& entry,
                      const Entry& content);
  Directory::Found locate(Space& space, const NodePointer& node);

  // These are in file_tree_links.cpp.
  void find_target(Space& space, const NodePointer& stub);
  void mark_holding_links(Space& space, NodePointer directory);
  void move_behind_stub(Space& space, const NodePointer& node);
  void name_orphan(Space& space, const NodePointer& node, const NodePointer& directory,
                   std::string_view name);
  void drop_name(Space& space, const NodePointer& stub);
  void move_over_stub(Space& space, const NodePointer& file, const NodePointer& stub);

  BlockFreer& block_freer_;
  IndexCache indexes_;
  NodePointer root_;
  std::function<void(const TreeChange&)> listener_ = [](const TreeChange& /*change*/) {};
};

}  // namespace fossil
