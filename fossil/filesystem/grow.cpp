#include "fossil/filesystem/grow.h"

#include <map>

#include "base/text.h"
#include "fossil/cache/loader.h"
#include "fossil/cache/volume.h"
#include "fossil/disk/journal_record.h"
#include "fossil/disk/label.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

// More labels move the start of the data, so every part has a new place.
class PageCopier {
 public:
  PageCopier(base::Device& disk, const Layout& old, base::Device& larger, const Layout& layout)
      : disk_(disk), old_(old), larger_(larger), layout_(layout) {}

  // For pages that say where everything else is, and so must be sound.
  base::Bytes copy_table_page(Page from, Page to) {
    base::Bytes bytes = copy(from, to);
    if (block_checksum(bytes) != listed_checksum(from)) {
      refuse();
    }
    return bytes;
  }

  // A damaged block stays a damaged one.
  base::Bytes copy(Page from, Page to) {
    base::Bytes bytes = disk_.read_bytes(old_.offset_of(from), old_.block_size());
    if (!base::all_zero(bytes)) {
      larger_.write(layout_.offset_of(to), bytes);
    }
    if (const uint32_t checksum = listed_checksum(from); checksum != 0) {
      const Place place = layout_.checksum_place(to);
      base::Bytes& page = checksums_[place.page];
      page.resize(layout_.block_size());
      base::store_integer(std::span(page).subspan(place.offset, place.length), checksum);
    }
    return bytes;
  }

  void copy_table(Page from, Page end, Page to) {
    for (uint64_t index = 0; number(from) + index < number(end); ++index) {
      copy_table_page(Page{number(from) + index}, Page{number(to) + index});
    }
  }

  void write_checksums() {
    for (auto& [page, bytes] : checksums_) {
      seal_checksum_page(bytes);
      larger_.write(layout_.offset_of(page), bytes);
    }
  }

 private:
  uint32_t listed_checksum(Page page) {
    const Place place = old_.checksum_place(page);
    if (listed_page_ != place.page) {
      listed_ = disk_.read_bytes(old_.offset_of(place.page), old_.block_size());
      if (!is_sealed(listed_)) {
        refuse();
      }
      listed_page_ = place.page;
    }
    return static_cast<uint32_t>(
        base::load_integer(base::ByteView(listed_).subspan(place.offset, place.length)));
  }

  [[noreturn]] void refuse() const {
    base::fail(base::ErrorKind::damaged,
               "the tables of {} are damaged; run fossilfs check --repair first", disk_.name());
  }

  base::Device& disk_;
  const Layout& old_;
  base::Device& larger_;
  const Layout& layout_;
  std::optional<Page> listed_page_;
  base::Bytes listed_;
  std::map<Page, base::Bytes> checksums_;
};

Layout larger_layout(const Layout& old, uint64_t size) {
  const Layout layout = Layout::for_new_disk(size, old.block_size());
  if (layout.block_count() <= old.block_count() || layout.epoch_capacity() < old.epoch_capacity() ||
      layout.pending_free_capacity() < old.pending_free_capacity()) {
    base::fail(base::ErrorKind::invalid,
               "the disk has {} already, and cannot shrink; give a larger size",
               base::format_size(old.device_size()));
  }
  return layout;
}

void copy_pages(PageCopier& pages, const Layout& old, const Layout& layout,
                base::Progress& progress) {
  pages.copy_table_page(old.super_page(), layout.super_page());
  for (uint32_t group = 0; group < old.group_count(); ++group) {
    const base::Bytes labels =
        pages.copy_table_page(old.label_page(group), layout.label_page(group));
    const uint32_t count = base::all_zero(labels) ? 0 : old.blocks_in_group(group);
    for (uint32_t slot = 0; slot < count; ++slot) {
      if (const Address address = old.address_in_group(group, slot);
          label_in(labels, slot).in_use()) {
        pages.copy(old.data_page(address), layout.data_page(address));
        progress.advance(old.block_size());
      }
    }
  }
  // The state, and behind it the usage.
  pages.copy_table(old.state_page(), old.epoch_place(0).page, layout.state_page());
  pages.copy_table(old.epoch_place(0).page, old.pending_free_place(0).page,
                   layout.epoch_place(0).page);
  pages.copy_table(old.pending_free_place(0).page, old.first_checksum_page(),
                   layout.pending_free_place(0).page);
  pages.write_checksums();
}

}  // namespace

void copy_to_larger_disk(base::Device& disk, base::Device& larger, uint64_t size, base::Log& log,
                         base::Progress& progress) {
  const Anchor old = Anchor::read(disk);
  const Layout layout = larger_layout(old.layout, size);
  Volume recovered(disk, old, nullptr, log, {});
  recovered.checkpoint();
  recovered.run_unsynced([&](Transaction& transaction) {
    progress.set_total(uint64_t{read_counter(transaction, Counter::used_blocks)} *
                       layout.block_size());
  });

  larger.resize(layout.device_size());
  // The original keeps its configuration there.
  larger.write(0, disk.read_bytes(0, kHeaderOffset));
  PageCopier pages(disk, old.layout, larger, layout);
  copy_pages(pages, old.layout, layout, progress);
  larger.write(kHeaderOffset, layout.header().encode());
  Anchor anchor = old;
  anchor.layout = layout;
  anchor.advance(larger, Stage::ready);

  Volume volume(larger, Anchor::read(larger), nullptr, log, {});
  volume.run_unsynced([&](Transaction& transaction) {
    if (PinState state = read_pin_state(transaction); state.file == disk.identity()) {
      state.file = larger.identity();
      write_pin_state(transaction, state);
    }
  });
  volume.checkpoint();
}

}  // namespace fossil
