#include "fossil/space/space.h"

#include <algorithm>

#include "base/checksum.h"
#include "fossil/space/kept_epochs.h"
#include "fossil/space/state.h"
#include "venti/store.h"

namespace fossil {
namespace {

base::Bytes make_empty_block(venti::BlockType type) {
  base::Bytes block(venti::kMaxBlockSize + venti::kScoreSize);
  venti::zero_extend(type, block, 0);
  return block;
}

base::ByteView empty_block(venti::BlockType type, size_t size) {
  static const base::Bytes zeros = make_empty_block(venti::BlockType::data);
  static const base::Bytes zero_scores = make_empty_block(venti::tree_type(false, 1));
  return base::ByteView(venti::is_pointer(type) ? zero_scores : zeros).first(size);
}

uint32_t blocks_withheld(const Layout& layout, Claim claim) {
  switch (claim) {
    case Claim::ordinary:
      return reserved_blocks(layout);
    case Claim::removal:
      return reserved_blocks(layout) / 2;
    default:
      return 0;
  }
}

}  // namespace

uint32_t reserved_blocks(const Layout& layout) {
  return std::clamp<uint32_t>(layout.block_count() / 32, 64, 8192);
}

void with_space(Volume& volume, const std::function<void(Space&)>& body, Claim claim) {
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction, claim);
    body(space);
  });
}

const Super& Space::super() {
  if (!super_) {
    super_ = Super::decode(transaction_.read(transaction_.layout().super_page()));
  }
  return *super_;
}

void Space::set_super(const Super& super) {
  super.encode(transaction_.modify(transaction_.layout().super_page()));
  super_ = super;
}

Entry Space::top_entry() {
  return Entry::decode(read(Pointer::to_root(super().active)), 0);
}

Label Space::label(const Pointer& pointer) {
  const Address address = *pointer.address();
  const Label label = read_label(transaction_, address);
  if (!label.in_use() || !label.is_valid() || label.type != pointer.type ||
      label.tag != pointer.tag) {
    base::fail(base::ErrorKind::damaged, "block label mismatch at address {:#x}", number(address));
  }
  return label;
}

Block Space::share(const Pointer& pointer) {
  return pointer.score == venti::kZeroScore ? Block() : transaction_.block(key_of(pointer));
}

base::ByteView Space::read(const Pointer& pointer) {
  if (pointer.score == venti::kZeroScore) {
    return empty_block(pointer.type, block_size());
  }
  return transaction_.block(key_of(pointer)).view();
}

void Space::want(const Pointer& pointer, bool needed) {
  if (pointer.score == venti::kZeroScore) {
    return;
  }
  const std::optional<Address> address = pointer.address();
  if (needed || !address) {
    transaction_.want(key_of(pointer), needed);
  } else if (number(*address) < transaction_.layout().block_count()) {
    // Its label is checked when it is read, so that a bad one fails only those who need it.
    transaction_.want(BlockKey(transaction_.layout().data_page(*address)), false);
  }
}

void Space::stream(const venti::Score& score) {
  if (const std::optional<Address> address = local_address(score)) {
    transaction_.stream(transaction_.layout().data_page(*address));
  }
}

// A CRC maps the counter's values to distinct ones that look random and need no seed.
Tag Space::new_tag() {
  while (true) {
    std::array<uint8_t, 4> serial{};
    base::store_integer(serial, add_to_counter(transaction_, Counter::tags_made, 1));
    const Tag tag{base::crc32(serial) >> 1};
    if (tag >= Tag::first_user) {
      return tag;
    }
  }
}

Space::Writable Space::allocate(venti::BlockType type, Tag tag) {
  const Writable block = take_block(type, tag);
  venti::zero_extend(type, block.bytes, 0);
  return block;
}

Space::Writable Space::edit(const Pointer& pointer) {
  if (pointer.address() && label(pointer).epoch == epoch()) {
    return {pointer.score, transaction_.modify(key_of(pointer).page())};
  }
  return move(pointer, true);
}

Space::Writable Space::rewrite(const Pointer& pointer, bool keep_bytes) {
  if (pointer.address() && transaction_.is_fresh(key_of(pointer).page())) {
    return edit(pointer);
  }
  return move(pointer, keep_bytes);
}

void Space::replace(const venti::Score& score, const PreparedBlock& prepared) {
  transaction_.replace(transaction_.layout().data_page(*local_address(score)), prepared);
}

void Space::close(const Pointer& pointer, Epoch at, uint8_t flags) {
  Label closed = label(pointer);
  closed.state |= Label::kClosed | flags;
  closed.epoch_close = std::min(closed.epoch_close, at);
  const bool still_needed = KeptEpochs(transaction_).pins(closed.epoch, closed.epoch_close);
  write_label(transaction_, *pointer.address(), still_needed ? closed : Label());
}

void Space::begin_epoch() {
  Super changed = super();
  const Epoch ended = changed.epoch_high;
  const Pointer old_root = Pointer::to_root(changed.active);
  if (next(ended) == Epoch::never) {
    base::fail(base::ErrorKind::too_large, "the disk has used up its epochs; restore to a new one");
  }
  changed.epoch_high = next(ended);
  set_super(changed);

  const Writable root = edit(old_root);
  // The original's checker follows this link as a hint.
  Entry link;
  link.active = true;
  link.directory = true;
  link.score = old_root.score;
  link.tag = Tag::root;
  link.snapshot = ended;
  link.encode(root.bytes, 1);
  changed.active = *local_address(root.score);
  changed.epoch_low = KeptEpochs(transaction_).oldest().value_or(changed.epoch_high);
  set_super(changed);
}

void Space::update_super_for_kept_epochs() {
  const KeptEpochs kept(transaction_);
  const std::vector<KeptEpoch> waiting = kept.with_reason(KeptEpoch::Reason::waiting);
  Super changed = super();
  changed.epoch_low = kept.oldest().value_or(changed.epoch_high);
  changed.current = waiting.empty() ? Address::none : waiting[0].root;
  changed.next = waiting.size() < 2 ? Address::none : waiting[1].root;
  set_super(changed);
}

BlockKey Space::key_of(const Pointer& pointer) {
  const std::optional<Address> address = pointer.address();
  if (!address) {
    return {pointer.score, pointer.type};
  }
  label(pointer);
  return BlockKey(transaction_.layout().data_page(*address));
}

Space::Writable Space::take_block(venti::BlockType type, Tag tag) {
  if (available_blocks(transaction_) <= blocks_withheld(transaction_.layout(), claim_)) {
    base::fail(base::ErrorKind::no_space, "file system is full");
  }
  const Address address = take_free_address(transaction_);
  write_label(transaction_, address, {Label::kAllocated, type, epoch(), Epoch::never, tag});
  return {local_score(address), transaction_.create(address)};
}

Space::Writable Space::move(const Pointer& pointer, bool keep_bytes) {
  if (keep_bytes && pointer.score == venti::kZeroScore) {
    return allocate(pointer.type, pointer.tag);
  }
  const base::ByteView old_bytes = keep_bytes ? read(pointer) : base::ByteView();
  const Writable block = take_block(pointer.type, pointer.tag);
  base::copy_bytes(old_bytes, block.bytes);
  if (pointer.address()) {
    close(pointer, epoch(), Label::kCopied);
  }
  return block;
}

}  // namespace fossil
