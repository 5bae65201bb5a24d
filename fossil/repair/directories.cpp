#include "fossil/repair/directories.h"

#include <utility>

#include "fossil/repair/lost_and_found.h"
#include "fossil/repair/three_trees.h"
#include "venti/damage_marker.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

class DirectoryMender {
 public:
  DirectoryMender(FileSystem& file_system, const std::set<venti::BlockName>& missing,
                  RepairReport& report)
      : file_system_(file_system), tree_(file_system.tree()), missing_(missing), report_(report) {}

  void run() {
    transact([&](Space& space) { pending_ = {tree_.root(space)}; });
    // Later, since /active must be sound before it can take them.
    std::vector<std::pair<NodePointer, std::vector<Stray>>> nameless;
    while (!pending_.empty()) {
      directory_ = std::move(pending_.back());
      pending_.pop_back();
      path_ = file_system_.files().path({directory_});
      // What fails here is in Venti, and may yet be mended there.
      const auto damage = base::catch_damage([&] {
        if (std::vector<Stray> strays = mend(); !strays.empty()) {
          nameless.emplace_back(directory_, std::move(strays));
        }
      });
      if (damage) {
        file_system_.log().warning(fmt::format("{} is left as it is: {}", path_, damage->what()));
      }
    }
    for (const auto& [home, strays] : nameless) {
      LostAndFound(file_system_, report_).shelve(strays, home);
    }
  }

 private:
  void transact(const std::function<void(Space&)>& body) {
    with_space(file_system_.volume(), body, Claim::rescue);
  }

  bool is_missing(const Pointer& pointer) const {
    return missing_.contains({pointer.type, pointer.score});
  }

  // A directory that is wholly in Venti may yet be mended there, but the server cannot work without
  // the three trees, and the directories that hold snapshots.
  bool needs_a_look(const Entry& stream) const {
    return stream.is_local() || stream.score == venti::damage_marker_score() ||
           (directory_->read_only && is_missing(stream.top()));
  }

  void change_streams(const Stream::Choice& is_lost) {
    transact([&](Space& space) {
      for (const std::shared_ptr<Source>& source : {directory_->content, directory_->metadata}) {
        source->update(space, [&](Stream& stream) { stream.clear_lost(is_lost); });
      }
    });
  }

  // It is whole again if the right Venti turns up.
  void keep_active_as_it_is() {
    try {
      const Snapshot saved = file_system_.snapshots().take_temporary({.precedes_restore = true});
      report_.mended(fmt::format("{} has /active as it was", saved.path));
    } catch (const base::Error& error) {
      base::rethrow_if_outage(error);
      file_system_.log().warning(
          fmt::format("no snapshot keeps /active as it was: {}", error.what()));
    }
  }

  void clear_lost_blocks() {
    bool lacks_some = false;
    change_streams([&](const Pointer& pointer) {
      lacks_some = lacks_some || is_missing(pointer);
      return pointer.score == venti::damage_marker_score();
    });
    if (!lacks_some) {
      return;
    }
    if (!directory_->read_only && !std::exchange(has_snapshot_, true)) {
      keep_active_as_it_is();
    }
    change_streams([this](const Pointer& pointer) { return is_missing(pointer); });
    transact([this](Space& /*space*/) { tree_.forget_indexes(); });
    report_.lost(fmt::format("the part of {} that Venti lacks", path_));
  }

  std::vector<Stray> mend() {
    names_.clear();
    named_slots_.clear();
    const uint64_t changes = report_.changes();
    clear_lost_blocks();
    uint64_t block_count = 0;
    transact([&](Space& space) {
      block_count = directory_->metadata->open(space).entry().block_count();
    });
    for (uint32_t block = 0; block < block_count; ++block) {
      for (const venti::DirEntry& file : names_in(block)) {
        examine({file, block});
      }
    }
    std::vector<Stray> strays = find_nameless();
    for (const std::string_view name : {kActiveName, kArchiveName, kSnapshotName}) {
      if (tree_.is_root(*directory_) && !names_.contains(std::string(name))) {
        pending_.push_back(remake_tree(file_system_, name, strays, report_));
      }
    }
    if (report_.changes() != changes || !strays.empty()) {
      forget_tally();
    }
    return strays;
  }

  void forget_tally() {
    transact([&](Space& space) {
      directory_->counted.reset();
      if (tree_.status(space, directory_).entry.posix.tally) {
        tree_.update(space, directory_, [](venti::DirEntry& entry) { entry.posix.tally.reset(); });
      }
    });
  }

  // The file stays, even if the stream of its extended attributes is gone.
  void examine_attributes(const Directory::Found& found) {
    const venti::Slot slot = *found.entry.more_attributes;
    bool is_sound = false;
    transact([&](Space& space) {
      is_sound = claim(directory_->content->open(space), slot, false).has_value();
      if (!is_sound) {
        venti::DirEntry without = found.entry;
        without.more_attributes.reset();
        directory_->metadata->update(space, [&](Stream& names) {
          venti::edit_meta_block(names.edit_leaf(found.block), without.name, without.encode());
        });
      }
    });
    if (is_sound) {
      named_slots_.insert(slot.index);
    } else {
      report_.lost(fmt::format("the extended attributes of {}/{}", path_, found.entry.name));
    }
  }

  // A block that makes no sense is emptied.
  std::vector<venti::DirEntry> names_in(uint32_t index) {
    std::vector<venti::DirEntry> files;
    bool is_emptied = false;
    transact([&](Space& space) {
      files.clear();
      const base::ByteView bytes = directory_->metadata->open(space).read_leaf(index);
      is_emptied = base::catch_damage([&] {
                     const venti::MetaBlock block(bytes);
                     block.validate();
                     std::ranges::transform(block.records(), std::back_inserter(files),
                                            venti::DirEntry::decode);
                   }).has_value();
      if (is_emptied) {
        files.clear();
        directory_->metadata->update(space, [&](Stream& metadata) {
          base::copy_bytes(*venti::pack_meta_block({}, bytes.size()), metadata.edit_leaf(index));
        });
        tree_.forget_indexes();
      }
    });
    if (is_emptied) {
      report_.lost(fmt::format("some of the names in {}", path_));
    }
    return files;
  }

  std::optional<Entry> claim(const Stream& entries, venti::Slot slot, bool holds_entries) const {
    const Entry entry = entries.entry_at(slot.index);
    const bool is_its = !named_slots_.contains(slot.index) && entry.generation == slot.generation &&
                        entry.directory == holds_entries &&
                        !base::catch_damage([&] { entry.validate(); });
    return is_its ? std::optional(entry) : std::nullopt;
  }

  void examine(const Directory::Found& found) {
    const venti::DirEntry& file = found.entry;
    bool is_sound = false;
    NodePointer below;
    transact([&](Space& space) {
      const Stream entries = directory_->content->open(space);
      const std::optional<Entry> content = claim(entries, file.content, file.is_directory());
      const std::optional<Entry> metadata =
          file.is_directory() ? claim(entries, file.metadata, false) : content;
      is_sound = content && metadata && !names_.contains(file.name);
      if (!is_sound) {
        directory_->metadata->update(space, [&](Stream& names) {
          venti::edit_meta_block(names.edit_leaf(found.block), file.name, {});
        });
        return;
      }
      if (Super super = space.super(); file.qid >= super.next_qid) {
        super.next_qid = file.qid + 1;
        space.set_super(super);
      }
      if (file.is_directory() && !file.has(venti::kModeSnapshot) &&
          content->snapshot == Epoch::none && metadata->snapshot == Epoch::none &&
          (needs_a_look(*content) || needs_a_look(*metadata))) {
        below = tree_.child_node(space, directory_, found);
      }
    });
    if (!is_sound) {
      report_.lost(fmt::format("{}/{}; look for its contents in lost+found",
                               path_ == "/" ? "" : path_, file.name));
      return;
    }
    names_.insert(file.name);
    named_slots_.insert(
        {file.content.index, file.is_directory() ? file.metadata.index : file.content.index});
    if (file.more_attributes) {
      examine_attributes(found);
    }
    if (below) {
      pending_.push_back(below);
    }
  }

  std::vector<Stray> find_nameless() {
    std::vector<Stray> strays;
    uint64_t count = 1;
    for (uint32_t slot = 0; slot < count; ++slot) {
      if (slot > 0 && named_slots_.contains(slot)) {
        continue;
      }
      Entry entry;
      transact([&](Space& space) {
        const Stream entries = directory_->content->open(space);
        count = entries.entry().slot_count();
        entry = named_slots_.contains(slot) ? Entry() : entries.entry_at(slot);
        // Its blocks are found again as orphans.
        if (entry.active && base::catch_damage([&] { entry.validate(); })) {
          clear_slot(space, *directory_, slot);
          entry = {};
        }
      });
      if (entry.active) {
        strays.push_back({entry, slot});
      }
    }
    return strays;
  }

  FileSystem& file_system_;
  FileTree& tree_;
  const std::set<venti::BlockName>& missing_;
  RepairReport& report_;
  bool has_snapshot_ = false;
  std::vector<NodePointer> pending_;

  // Of the directory at hand.
  NodePointer directory_;
  std::string path_;
  std::set<std::string> names_;
  std::set<uint32_t> named_slots_;
};

}  // namespace

void mend_directories(FileSystem& file_system, const std::set<venti::BlockName>& missing,
                      RepairReport& report) {
  DirectoryMender(file_system, missing, report).run();
}

}  // namespace fossil
