#include "fossil/repair/snapshot_strays.h"

#include <ranges>

#include "fossil/check/block_check.h"
#include "fossil/repair/lost_and_found.h"
#include "fossil/repair/orphans.h"
#include "fossil/repair/pointers.h"
#include "fossil/space/labels.h"
#include "venti/damage_marker.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

// A directory's entries, and which of them have names.
struct Slots {
  std::map<uint32_t, Entry> entries;
  std::vector<venti::DirEntry> names;
  bool lacks_names = false;

  static Slots of(Volume& volume, const Entry& content, const Entry& metadata) {
    Slots slots;
    for (uint64_t leaf = 0; leaf < content.block_count(); ++leaf) {
      base::catch_damage([&] {
        with_space(volume, [&](Space& space) { slots.read_entries(Stream(space, content), leaf); });
      });
    }
    for (uint64_t leaf = 0; leaf < metadata.block_count(); ++leaf) {
      base::Bytes block;
      slots.lacks_names |=
          base::catch_damage([&] {
            with_space(volume, [&](Space& space) {
              block = base::to_bytes(Stream(space, metadata).read_leaf(leaf));
            });
            std::ranges::transform(venti::MetaBlock(block).records(),
                                   std::back_inserter(slots.names), venti::DirEntry::decode);
          }).has_value();
    }
    return slots;
  }

  void read_entries(const Stream& stream, uint64_t leaf) {
    const uint64_t count = stream.entry().slots_per_block();
    for (uint64_t slot = leaf * count; slot < (leaf + 1) * count; ++slot) {
      if (const Entry entry = stream.entry_at(slot); entry.active) {
        entries[static_cast<uint32_t>(slot)] = entry;
      }
    }
  }
};

class SnapshotSalvage {
 public:
  SnapshotSalvage(FileSystem& file_system, RepairReport& report)
      : file_system_(file_system), volume_(file_system.volume()), report_(report) {}

  void run() {
    std::vector<Snapshot> snapshots = file_system_.snapshots().list(kSnapshotName);
    std::set<std::string> damaged;
    DataCheck check{.reads_venti = false};
    check.on_bad_block = [&](const BadBlock& bad) { damaged.insert(bad.path + "/"); };
    check_data(volume_, file_system_.tree(), check);
    const auto is_found = [](const Snapshot& each) {
      return each.shows == fmt::format("/{}", kLostAndFound);
    };
    for (const Snapshot& found : snapshots | std::views::filter(is_found)) {
      for (const auto& [slot, entry] : top_of(found).entries) {
        shelved_.insert(entry.score);
      }
    }
    for (const Snapshot& snapshot : std::views::reverse(snapshots)) {
      const auto first = damaged.lower_bound(snapshot.path + "/");
      if (snapshot.epoch != Epoch::none && first != damaged.end() &&
          first->starts_with(snapshot.path + "/")) {
        salvage(snapshot);
      }
    }
  }

 private:
  Slots top_of(const Snapshot& snapshot) {
    const NodePointer node = file_system_.find(snapshot.path);
    Entry content;
    Entry metadata;
    with_space(volume_, [&](Space& space) {
      content = node->content->open(space).entry();
      metadata = node->metadata->open(space).entry();
    });
    return Slots::of(volume_, content, metadata);
  }

  void salvage(const Snapshot& snapshot) {
    LostAndFound lost_and_found(file_system_, report_);
    std::vector<Stray> orphans =
        orphans_among(volume_, take_unreached(snapshot.epoch), snapshot.epoch).trees;
    // Those are parts of that epoch's own /snapshot or /archive.
    std::erase_if(orphans, [this](const Stray& stray) {
      return !find_snapshots(volume_, stray.entry.top()).empty();
    });
    lost_and_found.shelve_from(snapshot, orphans);
    for (std::vector<Slots> pending{top_of(snapshot)}; !pending.empty();) {
      Slots slots = std::move(pending.back());
      pending.pop_back();
      for (const venti::DirEntry& file : slots.names) {
        const auto content = slots.entries.extract(file.content.index);
        if (!file.is_directory()) {
          continue;
        }
        const auto metadata = slots.entries.extract(file.metadata.index);
        if (content && metadata && (content.mapped().is_local() || metadata.mapped().is_local()) &&
            entered_.emplace(content.mapped().score, metadata.mapped().score).second) {
          pending.push_back(Slots::of(volume_, content.mapped(), metadata.mapped()));
        }
      }
      if (slots.lacks_names) {
        lost_and_found.shelve_from(snapshot, new_strays(slots.entries));
      }
    }
  }

  std::vector<Stray> new_strays(const std::map<uint32_t, Entry>& nameless) {
    std::vector<Stray> strays;
    for (const auto& [slot, entry] : nameless) {
      const bool has_bytes =
          entry.score != venti::kZeroScore && entry.score != venti::damage_marker_score();
      if (has_bytes && shelved_.insert(entry.score).second) {
        strays.push_back({entry, slot});
      }
    }
    return strays;
  }

  // The blocks that were kept for that epoch, and that no tree leads to any more.
  std::map<Address, Pointer> take_unreached(Epoch epoch) {
    if (!unreached_) {
      find_unreached();
    }
    std::map<Address, Pointer> blocks;
    std::erase_if(*unreached_, [&](const auto& block) {
      const auto& [address, label] = block;
      const bool belongs = label.epoch <= epoch && epoch < label.epoch_close;
      if (belongs) {
        blocks[address] = {local_score(address), label.type, label.tag};
      }
      return belongs;
    });
    return blocks;
  }

  void find_unreached() {
    const Layout& layout = volume_.layout();
    std::vector<bool> reached(layout.block_count());
    CheckReport unheeded;
    check_blocks(volume_, unheeded,
                 {[&](const Pointer& block) { reached[number(*block.address())] = true; }});
    unreached_.emplace();
    std::set<Tag> unarchived;
    for (uint32_t group = 0; group < layout.group_count(); ++group) {
      volume_.run_unsynced([&](Transaction& transaction) {
        const bool has_closed = read_usage(transaction, group).closed > 0;
        for (uint32_t slot = 0; has_closed && slot < layout.blocks_in_group(group); ++slot) {
          const Address address = layout.address_in_group(group, slot);
          const Label label = read_label(transaction, address);
          if (label.has(Label::kClosed) && label.tag != Tag::root && !reached[number(address)]) {
            (*unreached_)[address] = label;
            unarchived.insert(label.has(Label::kInVenti) ? Tag::none : label.tag);
          }
        }
      });
    }
    // The archiver leaves blocks behind too, where it has put their scores in their place.
    std::erase_if(*unreached_,
                  [&](const auto& block) { return !unarchived.contains(block.second.tag); });
  }

  FileSystem& file_system_;
  Volume& volume_;
  RepairReport& report_;
  std::optional<std::map<Address, Label>> unreached_;
  std::set<std::pair<venti::Score, venti::Score>> entered_;
  std::set<venti::Score> shelved_;
};

}  // namespace

void shelve_snapshot_strays(FileSystem& file_system, RepairReport& report) {
  try {
    SnapshotSalvage(file_system, report).run();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space && error.kind() != base::ErrorKind::damaged) {
      throw;
    }
    file_system.log().warning(
        fmt::format("not every snapshot was searched for lost files: {}", error.what()));
  }
}

}  // namespace fossil
