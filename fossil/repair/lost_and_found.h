#pragma once

#include "fossil/repair/repair.h"
#include "fossil/repair/strays.h"

namespace fossil {

constexpr const char* kLostAndFound = "lost+found";

// Gives names to strays, in /active/lost+found, which only the owner of /active can enter. Those
// that belong to the past stay read-only, in /archive/lost+found or where they are.
class LostAndFound {
 public:
  LostAndFound(FileSystem& file_system, RepairReport& report)
      : file_system_(file_system), tree_(file_system.tree()), report_(report) {}

  // `home` is the directory that their slots are in, if they have any.
  void shelve(const std::vector<Stray>& strays, const NodePointer& home);

  // Those of a snapshot become snapshots of the same epoch, in /snapshot/lost+found.
  void shelve_from(const Snapshot& snapshot, const std::vector<Stray>& strays);

  // For a file with hard links that has lost them all.
  void take_in(const NodePointer& file);

  // Keeps what each damaged block holds, as a file, for as long as the disk has room.
  void set_aside(const std::vector<Address>& addresses);

 private:
  void set_one_aside(Address address);
  void shelve_one(const Stray& content, const Stray& metadata, const NodePointer& home);
  NodePointer make_snapshot_of(Space& space, std::span<const StrayFile> files, Epoch epoch);
  NodePointer usable_top(Space& space, std::string_view tree_name);
  NodePointer shelf(Space& space, std::string_view tree_name);
  venti::DirEntry entry_named(Space& space, const std::string& name, uint32_t mode);

  FileSystem& file_system_;
  FileTree& tree_;
  RepairReport& report_;
};

// Makes a slot of a directory inactive, whatever it holds.
void clear_slot(Space& space, const Node& directory, uint32_t slot);

}  // namespace fossil
