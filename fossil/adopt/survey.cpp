#include "fossil/adopt/survey.h"

#include <map>

#include "fossil/cache/loader.h"
#include "fossil/disk/journal_record.h"
#include "fossil/space/labels.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

class Survey {
 public:
  Survey(base::Device& device, const Layout& layout) : device_(device), layout_(layout) {}

  void run(base::Progress& progress) {
    progress.set_total(uint64_t{layout_.block_count()} * layout_.block_size());
    read_and_sum(layout_.super_page());
    uint32_t used = 0;
    for (uint32_t group = 0; group < layout_.group_count(); ++group) {
      used += survey_group(group);
      progress.advance(uint64_t{layout_.blocks_in_group(group)} * layout_.block_size());
    }
    set(counter_place(layout_, Counter::used_blocks), used);
    write_area();
  }

 private:
  uint32_t survey_group(uint32_t group) {
    const base::Bytes labels = read_and_sum(layout_.label_page(group));
    Usage usage;
    for (uint32_t slot = 0; slot < layout_.blocks_in_group(group); ++slot) {
      const Label label = label_in(labels, slot);
      usage.count(label, 1);
      if (label.in_use()) {
        sum_if_readable(layout_.data_page(layout_.address_in_group(group, slot)));
      }
    }
    set(layout_.usage_place(group), usage.encode());
    return usage.used;
  }

  // A bad sector costs its own block: left without a checksum, that will read as damaged.
  void sum_if_readable(Page page) {
    try {
      read_and_sum(page);
    } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): as above.
    }
  }

  base::Bytes read_and_sum(Page page) {
    base::Bytes bytes = device_.read_bytes(layout_.offset_of(page), layout_.block_size());
    set(layout_.checksum_place(page), block_checksum(bytes));
    return bytes;
  }

  void set(const Place& place, uint32_t value) {
    if (value != 0) {
      base::Bytes& page = area_[place.page];
      page.resize(layout_.block_size());
      base::store_integer(std::span(page).subspan(place.offset, place.length), value);
    }
  }

  // The checksum table comes last in the area, so it is complete by the time that this reaches it.
  void write_area() {
    for (auto& [page, bytes] : area_) {
      if (layout_.is_checksum_page(page)) {
        seal_checksum_page(bytes);
      } else {
        set(layout_.checksum_place(page), block_checksum(bytes));
      }
      device_.write(layout_.offset_of(page), bytes);
    }
  }

  base::Device& device_;
  const Layout& layout_;
  std::map<Page, base::Bytes> area_;
};

}  // namespace

void survey(base::Device& device, const Layout& layout, base::Progress& progress) {
  Survey(device, layout).run(progress);
}

}  // namespace fossil
