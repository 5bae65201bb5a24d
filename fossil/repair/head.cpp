#include "fossil/repair/head.h"

#include <map>

#include "base/host.h"
#include "fossil/disk/journal_record.h"
#include "fossil/disk/label.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

class RawPages {
 public:
  RawPages(base::Device& device, const Layout& layout) : device_(device), layout_(layout) {}

  base::Bytes read(Page page) const {
    return base::read_what_can_be(device_, layout_.offset_of(page), layout_.block_size());
  }

  uint32_t listed_checksum(Page page) const {
    const Place place = layout_.checksum_place(page);
    return static_cast<uint32_t>(base::load_integer(
        std::span<const uint8_t>(read(place.page)).subspan(place.offset, place.length)));
  }

  bool is_sound(Page page) const { return block_checksum(read(page)) == listed_checksum(page); }

 private:
  base::Device& device_;
  const Layout& layout_;
};

// Our area is at the end of the disk, and is never more than this.
std::optional<Header> search_for_anchor(base::Device& device) {
  const uint64_t size = device.size() / kSectorSize * kSectorSize;
  const uint64_t lowest = size - std::min(size, size / 64 + 64 * base::kMiB);
  for (uint64_t end = size; end > lowest;) {
    const uint64_t start = end - std::min(end, base::kMiB);
    const base::Bytes bytes = base::read_what_can_be(device, start, end - start);
    for (size_t offset = 0; offset < bytes.size(); offset += kSectorSize) {
      if (auto header =
              header_in_anchor_at(std::span(bytes).subspan(offset, kSectorSize), start + offset)) {
        return header;
      }
    }
    end = start;
  }
  return std::nullopt;
}

// The area's sizes follow from the size that was asked for, which is near that of the device.
std::optional<Layout> guess_layout(base::Device& device, const Header& header) {
  constexpr uint64_t kSlackBlocks = 4096;
  for (uint64_t blocks = header.end; blocks < device.size() / header.block_size + kSlackBlocks;
       ++blocks) {
    const Layout layout(header, AreaSizes::suited_to(blocks, header.block_size));
    if (layout.device_size() != device.size()) {
      continue;
    }
    const RawPages pages(device, layout);
    for (const Page page : {layout.super_page(), layout.label_page(0)}) {
      if (pages.listed_checksum(page) != 0 && pages.is_sound(page)) {
        return layout;
      }
    }
  }
  return std::nullopt;
}

// Zeros are valid in the table, but not for pages that hold something.
bool should_list_something(const RawPages& pages, const Layout& layout, uint64_t first,
                           uint64_t end) {
  std::optional<Page> examined;
  for (uint64_t index = first; index < end; ++index) {
    const std::optional<Address> address = layout.address_of(Page{index});
    if (!address && layout.may_be_journaled(Page{index}) &&
        !base::all_zero(pages.read(Page{index}))) {
      return true;
    }
    const Place label = layout.label_place(address.value_or(Address{0}));
    if (address && examined != label.page) {
      if (base::all_zero(pages.read(label.page))) {
        examined = label.page;
      } else if (!base::all_zero(pages.read(Page{index}))) {
        return true;
      }
    }
  }
  return false;
}

// A page of the table that was zeroed is sealed again by the next write, and then lists nothing
// for the older blocks. So do blocks of zeros, but damage is unlikely to have hit most of those.
bool has_lost_older_checksums(const RawPages& pages, const Layout& layout, uint64_t first,
                              uint64_t end) {
  const base::Bytes listed = pages.read(layout.checksum_place(Page{first}).page);
  std::map<Page, base::Bytes> labels;
  int64_t filled_less_empty = 0;
  for (uint64_t index = first; index < end; ++index) {
    const Page page{index};
    const Place place = layout.checksum_place(page);
    const std::optional<Address> address = layout.address_of(page);
    if (!address || !base::all_zero(std::span(listed).subspan(place.offset, place.length))) {
      continue;
    }
    const Place label = layout.label_place(*address);
    if (!labels.contains(label.page)) {
      labels[label.page] =
          pages.is_sound(label.page) ? pages.read(label.page) : base::Bytes(layout.block_size());
    }
    if (labels[label.page][label.offset] != Label::kFree) {
      filled_less_empty += base::all_zero(pages.read(page)) ? -1 : 1;
    }
  }
  return filled_less_empty > 1;
}

}  // namespace

Anchor mend_header_and_anchors(base::Device& device, RepairReport& report) {
  try {
    if (const std::optional<Anchor> anchor = Anchor::find(device)) {
      return *anchor;
    }
  } catch (const base::Error& error) {
    if (!base::is_io_failure(error.kind())) {
      throw;
    }
  }
  if (const std::optional<Header> header = search_for_anchor(device)) {
    base::Bytes sector = header->encode();
    sector.resize(kSectorSize);
    device.write(kHeaderOffset, sector);
    device.barrier();
    report.mended("rebuilt the header from its copy");
    return Anchor::read(device);
  }
  const Header header = read_header(device);
  const std::optional<Layout> layout = guess_layout(device, header);
  if (!layout) {
    base::fail(
        base::ErrorKind::damaged,
        "{} has no checksums to repair it by. fossilfs serve --adopt takes it as it is, and any "
        "damage in it for good data; if it is not from plan9port, serve --restore is safer",
        device.name());
  }
  // Nothing says any more which version it was.
  Anchor{.layout = *layout, .disk_id = base::random_number(), .version = AreaVersion::second}
      .advance(device, Stage::repairing);
  report.mended("rebuilt the anchors; after a crash, that gives up the last seconds of changes");
  return Anchor::read(device);
}

// The original stamps the root directory's access time whenever it opens a disk for writing.
void refuse_if_used_elsewhere(base::Device& device, const Anchor& anchor) {
  const Layout& layout = anchor.layout;
  const RawPages pages(device, layout);
  bool all_sound = pages.is_sound(layout.super_page());
  const auto read = [&](const venti::Score& score) {
    const std::optional<Address> address = local_address(score);
    if (!address || number(*address) >= layout.block_count()) {
      base::fail(base::ErrorKind::damaged, "the top of the tree is not on the disk");
    }
    all_sound = all_sound && pages.is_sound(layout.data_page(*address));
    return pages.read(layout.data_page(*address));
  };
  uint32_t stamp = 0;
  base::catch_damage([&] {
    const Super super = Super::decode(pages.read(layout.super_page()));
    const Entry triple = Entry::decode(read(local_score(super.active)), 0);
    const base::Bytes own = read(Entry::decode(read(triple.score), 2).score);
    if (const venti::MetaBlock block(own); block.count() == 1) {
      // A damaged pointer may have led to another file.
      const venti::DirEntry root = venti::DirEntry::decode(block.record(0));
      stamp = root.name == "root" || root.name == "/" ? root.atime : 0;
    }
  });
  // Ours is zero, and one damaged byte does not make a time of that.
  const bool is_stamped = (stamp & 0xff000000U) != 0 && (stamp & 0x00ffffffU) != 0;
  if (!all_sound && is_stamped) {
    base::fail(
        base::ErrorKind::invalid,
        "{} seems to have been used by plan9port's fossil, whose changes a repair would take "
        "for damage. Nothing was changed; run fossilfs serve --adopt first",
        device.name());
  }
}

void mend_checksum_table(base::Device& device, const Layout& layout, RepairReport& report) {
  const RawPages pages(device, layout);
  const uint64_t per_page = layout.checksums_per_page();
  const uint64_t table = number(layout.first_checksum_page());
  for (uint64_t first = number(layout.super_page()); first < table; first += per_page) {
    const uint64_t end = std::min(first + per_page, table);
    const Page page = layout.checksum_place(Page{first}).page;
    base::Bytes bytes = pages.read(page);
    if (!is_sealed(bytes)) {
      std::ranges::fill(bytes, 0);
    } else if (base::all_zero(bytes) ? !should_list_something(pages, layout, first, end)
                                     : !has_lost_older_checksums(pages, layout, first, end)) {
      continue;
    }
    for (uint64_t index = first; index < end; ++index) {
      const auto listed = std::span(bytes).subspan((index - first) * kChecksumSize, kChecksumSize);
      if (base::all_zero(listed)) {
        base::store_integer(listed, block_checksum(pages.read(Page{index})));
      }
    }
    seal_checksum_page(bytes);
    device.write(layout.offset_of(page), bytes);
    report.mended(fmt::format(
        "rebuilt the checksums of bytes {} to {} of the disk, which are taken as they are",
        layout.offset_of(Page{first}), layout.offset_of(Page{end}) - 1));
  }
  device.barrier();
}

}  // namespace fossil
