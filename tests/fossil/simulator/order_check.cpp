#include "tests/fossil/simulator/order_check.h"

#include <set>
#include <tuple>

#include "fossil/disk/anchor.h"
#include "fossil/disk/entry.h"
#include "fossil/disk/label.h"
#include "fossil/disk/super.h"

namespace tests {
namespace {

using namespace fossil;

constexpr uint8_t kPoison = 0xA5;
constexpr uint32_t kBlocksPoisoned = 512;

class RawDisk {
 public:
  explicit RawDisk(base::Device& disk) : disk_(disk), layout_(Anchor::read(disk).layout) {}

  void walk_all() {
    const Super super = Super::decode(read(layout_.super_page()));
    walk(Pointer::to_root(super.active), true);
    for (const Address waiting : {super.current, super.next}) {
      if (waiting != Address::none) {
        walk(Pointer::to_root(waiting), false);
      }
    }
  }

  void poison() {
    const base::Bytes pattern(layout_.block_size(), kPoison);
    uint32_t poisoned = 0;
    for (uint32_t address = 0; address < layout_.block_count() && poisoned < kBlocksPoisoned;
         ++address) {
      const Page page = layout_.data_page(Address{address});
      if (label(Address{address}).is_free()) {
        ++poisoned;
        if (read(page) != pattern) {
          disk_.write(layout_.offset_of(page), pattern);
        }
      }
    }
    disk_.barrier();
  }

 private:
  base::Bytes read(Page page) {
    return disk_.read_bytes(layout_.offset_of(page), layout_.block_size());
  }

  Label label(Address address) {
    const Place place = layout_.label_place(address);
    return Label::decode(
        disk_.read_bytes(layout_.offset_of(place.page) + place.offset, kLabelSize));
  }

  base::Bytes safe_block(const Pointer& pointer) {
    const Address address = *pointer.address();
    const Label found = number(address) < layout_.block_count() ? label(address) : Label();
    if (!found.in_use() || found.type != pointer.type || found.tag != pointer.tag) {
      base::fail(base::ErrorKind::damaged, "block {} is mislabelled or reused", number(address));
    }
    base::Bytes block = read(layout_.data_page(address));
    if (block == base::Bytes(block.size(), kPoison)) {
      base::fail(base::ErrorKind::damaged, "block {} is unwritten", number(address));
    }
    return block;
  }

  void walk(const Pointer& pointer, bool with_snapshots) {
    if (!pointer.address() || !seen_.emplace(pointer.score, pointer.type, pointer.tag).second) {
      return;
    }
    const base::Bytes block = safe_block(pointer);
    if (venti::is_pointer(pointer.type)) {
      for (size_t slot = 0; slot < block.size() / venti::kScoreSize; ++slot) {
        walk(pointer.child(block, slot), with_snapshots);
      }
    } else if (pointer.type == venti::BlockType::directory) {
      const size_t count = pointer.tag == Tag::root ? 1 : block.size() / venti::kEntrySize;
      for (size_t slot = 0; slot < count; ++slot) {
        const Entry entry = Entry::decode(block, slot);
        if (entry.active && (with_snapshots || entry.snapshot == Epoch::none || entry.archive)) {
          walk(entry.top(), with_snapshots);
        }
      }
    }
  }

  base::Device& disk_;
  Layout layout_;
  std::set<std::tuple<venti::Score, venti::BlockType, Tag>> seen_;
};

}  // namespace

std::string find_unsafe_pointer(base::Device& disk) {
  try {
    RawDisk(disk).walk_all();
    return "";
  } catch (const base::Error& error) {
    return error.what();
  }
}

void poison_free_blocks(base::Device& disk) {
  RawDisk(disk).poison();
}

}  // namespace tests
