#include "fossil/repair/tables.h"

#include "base/host.h"
#include "base/text.h"
#include "fossil/space/labels.h"

namespace fossil {
namespace {

bool is_page_sound(Transaction& transaction, Page page) {
  const Layout& layout = transaction.layout();
  bool is_valid = true;
  const std::optional<base::Error> damage = base::catch_damage([&] {
    const base::ByteView bytes = transaction.read(page);
    if (page == layout.super_page()) {
      is_valid = number(Super::decode(bytes).active) < layout.block_count();
    }
    const bool has_labels = layout.is_label_page(page) && !base::all_zero(bytes);
    for (uint32_t slot = 0; has_labels && slot < layout.group_size(); ++slot) {
      is_valid = is_valid && label_in(bytes, slot).is_valid();
    }
  });
  return is_valid && !damage;
}

// The super block, the labels, and our tables before the checksums.
std::vector<Page> find_bad_pages(Volume& volume) {
  const Layout& layout = volume.layout();
  std::vector<Page> bad;
  const auto examine = [&](Page first, Page end) {
    for (uint64_t index = number(first); index < number(end); ++index) {
      bool is_sound = true;
      volume.run_unsynced(
          [&](Transaction& transaction) { is_sound = is_page_sound(transaction, Page{index}); });
      if (!is_sound) {
        bad.push_back(Page{index});
      }
    }
  };
  examine(layout.super_page(), layout.label_page(layout.group_count()));
  examine(layout.state_page(), layout.first_checksum_page());
  return bad;
}

// The epoch whose root this block is, if it looks like one.
Epoch epoch_of_root(base::ByteView block) {
  const Entry top = Entry::decode(block, 0);
  const Entry link = Entry::decode(block, 1);
  const bool is_root = top.is_local() && top.directory && top.depth == 0 &&
                       top.size == 3 * venti::kEntrySize &&
                       (!link.active || link.tag == Tag::root) &&
                       base::all_zero(block.subspan(2 * venti::kEntrySize));
  return is_root ? next(link.snapshot) : Epoch::none;
}

void search_group_for_root(Volume& volume, uint32_t group, Super& best) {
  const Layout& layout = volume.layout();
  for (uint32_t slot = 0; slot < layout.blocks_in_group(group); ++slot) {
    const Address address = layout.address_in_group(group, slot);
    bool is_empty = false;
    volume.run_unsynced([&](Transaction& transaction) {
      Label label;
      const bool is_lost =
          base::catch_damage([&] { label = read_label(transaction, address); }).has_value();
      is_empty =
          !is_lost && slot == 0 && base::all_zero(transaction.read(layout.label_page(group)));
      Epoch epoch = label.in_use() && label.tag == Tag::root ? label.epoch : Epoch::none;
      const Page page = layout.data_page(address);
      if (is_lost && !base::all_zero(transaction.read(layout.checksum_place(page)))) {
        base::catch_damage([&] { epoch = epoch_of_root(transaction.read(page)); });
      }
      if (epoch != Epoch::none && (best.active == Address::none || epoch > best.epoch_high)) {
        best.active = address;
        best.epoch_high = epoch;
      }
    });
    if (is_empty) {
      return;
    }
  }
}

void rebuild_super(FileSystem& file_system, const venti::Score& last, RepairReport& report) {
  Volume& volume = file_system.volume();
  Super super;
  for (uint32_t group = 0; group < volume.layout().group_count(); ++group) {
    search_group_for_root(volume, group, super);
  }
  if (super.active == Address::none) {
    base::fail(base::ErrorKind::damaged,
               "the root of the file system is lost; make a new disk with serve --restore");
  }
  // Beyond every qid that was counted out, or that an earlier repair started from.
  super.next_qid = static_cast<uint64_t>(file_system.clock().now_seconds() / 60) << 32;
  super.last = last;
  super.name = "vfs";
  volume.run_unsynced([&](Transaction& transaction) {
    const base::MutableByteView bytes = transaction.overwrite(volume.layout().super_page());
    std::ranges::fill(bytes, 0);
    super.encode(bytes);
  });
  report.mended(fmt::format("rebuilt the super block, in epoch {}", number(super.epoch_high)));
}

// Without labels, only the root tells which blocks are in use.
void require_readable_top(Volume& volume) {
  const std::optional<base::Error> damage = base::catch_damage([&] {
    with_space(volume, [&](Space& space) {
      Pointer pointer = Pointer::to_root(space.super().active);
      for (int level = 0; level < 3 && pointer.address() && !venti::is_pointer(pointer.type);
           ++level) {
        if (number(*pointer.address()) >= volume.layout().block_count()) {
          return;
        }
        pointer = Entry::decode(
                      space.transaction().read(volume.layout().data_page(*pointer.address())), 0)
                      .top();
      }
    });
  });
  if (damage) {
    base::fail(base::ErrorKind::damaged,
               "both labels and the top of the tree are lost, so a repair would have to take files "
               "for free space; make a new disk with serve --restore");
  }
}

void empty_page(Transaction& transaction, Page page) {
  const Layout& layout = transaction.layout();
  std::ranges::fill(transaction.overwrite(page), 0);
  if (page == layout.state_page()) {
    set_counter(transaction, Counter::tags_made, static_cast<uint32_t>(base::random_number()));
  }
  if (page >= layout.epoch_place(0).page && page < layout.pending_free_place(0).page) {
    set_counter(transaction, Counter::kept_epochs, 0);
  }
  // Only their labels tell how far trees have been freed. What is left of them is orphaned.
  if (layout.is_label_page(page) || page >= layout.pending_free_place(0).page) {
    for (const Counter counter :
         {Counter::pending_frees, Counter::pending_free_slots, Counter::pending_free_vacancy}) {
      set_counter(transaction, counter, 0);
    }
  }
}

}  // namespace

void mend_tables(FileSystem& file_system, const std::function<venti::Score()>& last_archive,
                 RepairReport& report) {
  Volume& volume = file_system.volume();
  const Layout& layout = volume.layout();
  std::vector<Page> bad = find_bad_pages(volume);
  if (std::erase(bad, layout.super_page()) > 0) {
    rebuild_super(file_system, last_archive(), report);
  }
  if (!bad.empty() && layout.is_label_page(bad[0])) {
    require_readable_top(volume);
  }
  // The counters come first, since emptying the others changes them.
  std::ranges::partition(bad, [&](Page page) { return page == layout.state_page(); });
  for (const Page page : bad) {
    volume.run_unsynced([&](Transaction& transaction) { empty_page(transaction, page); });
  }
  if (!bad.empty()) {
    report.mended(
        fmt::format("rebuilding {} of labels and tables", base::count_of(bad.size(), "block")));
  }
}

void require_sound_tables(Volume& volume) {
  if (!find_bad_pages(volume).empty()) {
    base::fail(
        base::ErrorKind::damaged,
        "the disk's own tables are damaged; stop the server, and run fossilfs check --repair");
  }
}

void recount_blocks(Volume& volume, RepairReport& report) {
  const Layout& layout = volume.layout();
  uint32_t used = 0;
  bool was_wrong = false;
  for (uint32_t group = 0; group < layout.group_count(); ++group) {
    Usage usage;
    volume.run_unsynced([&](Transaction& transaction) {
      usage = {};
      const base::ByteView labels = transaction.read(layout.label_page(group));
      const uint32_t count = base::all_zero(labels) ? 0 : layout.blocks_in_group(group);
      for (uint32_t slot = 0; slot < count; ++slot) {
        usage.count(label_in(labels, slot), 1);
      }
      if (usage != read_usage(transaction, group)) {
        write_usage(transaction, group, usage);
        was_wrong = true;
      }
    });
    used += usage.used;
  }
  volume.run_unsynced([&](Transaction& transaction) {
    if (read_counter(transaction, Counter::used_blocks) != used) {
      set_counter(transaction, Counter::used_blocks, used);
      was_wrong = true;
    }
  });
  if (was_wrong) {
    report.mended("counted the free space again");
  }
}

}  // namespace fossil
