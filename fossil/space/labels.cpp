#include "fossil/space/labels.h"

#include "fossil/space/state.h"

namespace fossil {
namespace {

std::optional<Address> first_free(Transaction& transaction, uint32_t group, uint32_t slot) {
  const Layout& layout = transaction.layout();
  const uint32_t size = layout.blocks_in_group(group);
  if (read_usage(transaction, group).used == size) {
    return std::nullopt;
  }
  const base::ByteView labels = transaction.read(layout.label_page(group));
  for (; slot < size; ++slot) {
    const Address address = layout.address_in_group(group, slot);
    if (labels[slot * kLabelSize] == Label::kFree && !transaction.is_quarantined(address)) {
      // Throws if the block's checksum could not be entered, its page being damaged.
      transaction.read(layout.checksum_place(layout.data_page(address)));
      return address;
    }
  }
  return std::nullopt;
}

}  // namespace

void Usage::count(const Label& label, int change) {
  used += label.is_free() ? 0 : change;
  closed += label.has(Label::kClosed) ? change : 0;
}

Usage read_usage(Transaction& transaction, uint32_t group) {
  base::Reader reader(transaction.read(transaction.layout().usage_place(group)), "a summary");
  return {reader.u16(), reader.u16()};
}

void write_usage(Transaction& transaction, uint32_t group, const Usage& usage) {
  base::store_integer(transaction.modify(transaction.layout().usage_place(group)), usage.encode());
}

Label read_label(Transaction& transaction, Address address) {
  if (number(address) >= transaction.layout().block_count()) {
    base::fail(base::ErrorKind::damaged, "illegal block address {:#x}", number(address));
  }
  return Label::decode(transaction.read(transaction.layout().label_place(address)));
}

void write_label(Transaction& transaction, Address address, const Label& label) {
  const Layout& layout = transaction.layout();
  const base::MutableByteView field = transaction.modify(layout.label_place(address));
  const Label old = Label::decode(field);
  label.encode(field);

  const uint32_t group = layout.group_of(address);
  Usage usage = read_usage(transaction, group);
  usage.count(old, -1);
  usage.count(label, 1);
  write_usage(transaction, group, usage);

  if (old.is_free() != label.is_free()) {
    add_to_counter(transaction, Counter::used_blocks, label.is_free() ? -1 : 1);
    if (label.is_free()) {
      transaction.free(address);
    }
  }
}

uint32_t available_blocks(Transaction& transaction) {
  return transaction.layout().block_count() - read_counter(transaction, Counter::used_blocks) -
         static_cast<uint32_t>(transaction.quarantined_count());
}

Address take_free_address(Transaction& transaction) {
  const Layout& layout = transaction.layout();
  uint32_t group = layout.group_of(transaction.allocation_cursor());
  uint32_t slot = number(transaction.allocation_cursor()) % layout.group_size();
  for (; group < layout.group_count(); ++group, slot = 0) {
    std::optional<Address> found;
    // A group whose labels or checksums are damaged is passed over.
    base::catch_damage([&] { found = first_free(transaction, group, slot); });
    if (found) {
      transaction.set_allocation_cursor(Address{number(*found) + 1});
      return *found;
    }
  }
  base::fail(base::ErrorKind::damaged,
             "the free blocks cannot be found; run fossilfs check --repair");
}

}  // namespace fossil
