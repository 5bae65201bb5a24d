#include "fossil/cache/journal.h"

#include <algorithm>
#include <utility>

#include "fossil/disk/label.h"
#include "fossil/disk/super.h"

namespace fossil {
namespace {

// Joins adjacent pages, given in ascending order, into single writes.
class RunWriter {
 public:
  RunWriter(base::Device& device, const Layout& layout) : device_(device), layout_(layout) {}

  void add(Page page, const Block& block) {
    const uint64_t offset = layout_.offset_of(page);
    if (offset != start_ + length() || length() >= kLongestRun) {
      finish();
      start_ = offset;
    }
    parts_.push_back(block.view());
  }

  void finish() {
    if (parts_.empty()) {
      return;
    }
    const bool is_long = length() >= kLongestRun;
    if (is_long) {
      device_.prepare_to_write(start_, length());
    }
    device_.write_parts(start_, parts_);
    // The medium works on a long run while the next is being copied.
    if (is_long) {
      device_.start_writeback(start_, length());
    }
    parts_.clear();
  }

 private:
  static constexpr uint64_t kLongestRun = base::kMiB;

  uint64_t length() const { return parts_.size() * layout_.block_size(); }

  base::Device& device_;
  const Layout& layout_;
  uint64_t start_ = 0;
  std::vector<base::ByteView> parts_;
};

bool is_free(const Block& labels, size_t offset) {
  return labels.view()[offset] == Label::kFree;
}

// The labels in place, plus those of `committed` that allocate a block which is free in place.
Block with_allocations(const Block& in_place, const Block& committed) {
  Block merged = Block::copy_of(in_place.view());
  for (size_t offset = 0; offset + kLabelSize <= merged.view().size(); offset += kLabelSize) {
    if (is_free(in_place, offset)) {
      base::copy_bytes(committed.view().subspan(offset, kLabelSize), merged.edit().subspan(offset));
    }
  }
  return merged;
}

}  // namespace

Journal::Journal(base::Device& device, const Anchor& anchor, bool barriers)
    : device_(device),
      anchor_(anchor),
      layout_(anchor_.layout),
      barriers_(barriers),
      next_sequence_(anchor.sequence) {}

bool Journal::has_room_for(const CommitBatch& batch) const {
  const uint64_t size =
      JournalRecord::size_bound(batch.fresh.size(), batch.overwrites.size(), layout_.block_size());
  return used_bytes_ + size <= layout_.journal_size();
}

void Journal::commit(const CommitBatch& batch) {
  base::invariant(has_room_for(batch), "a batch fits the journal");
  JournalRecord record{next_sequence_};

  // A crash here leaves a disk that may say the new version, and has nothing that needs it.
  if (batch.version > anchor_.version) {
    Anchor raised = anchor_;
    raised.version = batch.version;
    write_anchors(raised);
  }

  // A crash here leaves bytes in blocks that are still free.
  RunWriter writer(device_, layout_);
  for (const auto& [page, fresh] : batch.fresh) {
    writer.add(page, fresh.block);
    record.vouchers.push_back({page, fresh.checksum});
  }
  writer.finish();

  // A crash here leaves a record that fails its own checksum or a voucher's, and is ignored; or
  // all of it has landed, and the batch is committed.
  for (const auto& [page, block] : batch.overwrites) {
    record.images.push_back({page, block.view()});
  }
  const base::Bytes bytes = record.encode(anchor_.disk_id);
  device_.write(layout_.journal_offset() + used_bytes_, bytes);
  barrier();

  used_bytes_ += bytes.size();
  ++next_sequence_;
  for (const auto& [page, block] : batch.overwrites) {
    images_[page] = block;
  }
}

// After a crash at any step, recovery finds the same records and runs all this again, which mends
// torn blocks. The order is for whoever ignores the journal, as the original's programs do.
void Journal::checkpoint() {
  // A killed process leaves records and anchors that can be read, yet would not survive a power
  // batch.
  if (std::exchange(recovered_, false)) {
    barrier();
  }
  if (next_sequence_ == anchor_.sequence) {
    return;
  }
  const Waves waves = plan_waves();

  // Each new block has been durable since its commit; here come its later versions, and the label
  // that allocates it. A crash leaves allocated blocks that nothing points at. The newest record
  // vouches for none of these, since a batch never has a block both as new and as overwritten.
  write_wave(waves.allocations);

  // A crash leaves each live block old or new. What either version points at is allocated.
  write_wave(waves.overwrites);

  // A crash leaves blocks allocated whose last pointer has gone.
  write_wave(waves.releases);

  // A crash leaves at least one anchor. The old one replays records that are already in place.
  Anchor advanced = anchor_;
  advanced.sequence = next_sequence_;
  write_anchors(advanced);
  used_bytes_ = 0;
  images_.clear();
}

void Journal::write_anchors(const Anchor& changed) {
  for (const uint32_t copy : {changed.spare_copy, 1 - changed.spare_copy}) {
    changed.write_copy(device_, copy);
    barrier();
    anchor_.spare_copy = 1 - copy;
  }
  anchor_.sequence = changed.sequence;
  anchor_.version = changed.version;
}

// No block is reused between two checkpoints, so the labels in place tell which blocks are new.
Journal::Waves Journal::plan_waves() const {
  Waves waves;
  PageImages labels_in_place;
  for (const auto& [page, committed] : images_) {
    if (layout_.is_label_page(page)) {
      const Block& in_place = labels_in_place[page] = Block::copy_of(
          base::read_what_can_be(device_, layout_.offset_of(page), layout_.block_size()));
      const Block merged = with_allocations(in_place, committed);
      if (!std::ranges::equal(merged.view(), in_place.view())) {
        waves.allocations[page] = merged;
      }
      if (!std::ranges::equal(merged.view(), committed.view())) {
        waves.releases[page] = committed;
      }
      continue;
    }
    // Labels lie before data, so those of this block have been read if they changed.
    const std::optional<Address> address = layout_.address_of(page);
    const Place label = layout_.label_place(address.value_or(Address{0}));
    if (!address || !labels_in_place.contains(label.page)) {
      waves.overwrites[page] = committed;
    } else if (!is_free(images_.at(label.page), label.offset)) {
      // The image of a block freed since is left out: it may point at blocks never allocated.
      const bool is_new = is_free(labels_in_place.at(label.page), label.offset);
      (is_new ? waves.allocations : waves.overwrites)[page] = committed;
    }
  }
  return waves;
}

void Journal::write_wave(const PageImages& wave) {
  if (wave.empty()) {
    return;
  }
  RunWriter writer(device_, layout_);
  for (const auto& [page, block] : wave) {
    writer.add(page, block);
  }
  writer.finish();
  barrier();
}

void Journal::barrier() {
  try {
    if (barriers_) {
      device_.barrier();
    } else {
      device_.require_not_deleted();
    }
  } catch (const base::Error& error) {
    // Whatever the cause, nobody knows now what the disk holds, and a second barrier could lie.
    throw base::Error(base::ErrorKind::device_failed, error.what());
  }
}

void Journal::recover(base::Log& log) {
  const base::Bytes bytes = device_.read_bytes(layout_.journal_offset(), layout_.journal_size());
  std::vector<JournalRecord> records = read_records(bytes);
  if (count_unbroken(records) < records.size()) {
    base::fail(base::ErrorKind::damaged,
               "the journal of {} is damaged: a record is missing before others that were "
               "committed. Nothing was changed; fossilfs check --repair keeps the earlier ones",
               device_.name());
  }
  next_sequence_ += records.size();
  replay(std::move(records), BadSector::fails, log);
}

size_t Journal::salvage(base::Log& log) {
  const base::Bytes bytes =
      base::read_what_can_be(device_, layout_.journal_offset(), layout_.journal_size());
  std::vector<JournalRecord> records = read_records(bytes);
  for (const JournalRecord& record : records) {
    next_sequence_ = std::max(next_sequence_, record.sequence + 1);
  }
  records.resize(count_unbroken(records));
  const size_t given_up = next_sequence_ - anchor_.sequence - records.size();
  replay(std::move(records), BadSector::reads_as_zeros, log);
  return given_up;
}

base::Bytes Journal::read(uint64_t offset, size_t size, BadSector bad_sector) const {
  return bad_sector == BadSector::fails ? device_.read_bytes(offset, size)
                                        : base::read_what_can_be(device_, offset, size);
}

size_t Journal::count_unbroken(const std::vector<JournalRecord>& records) const {
  size_t count = 0;
  while (count < records.size() && records[count].sequence == anchor_.sequence + count) {
    ++count;
  }
  return count;
}

void Journal::replay(std::vector<JournalRecord> records, BadSector bad_sector, base::Log& log) {
  recovered_ = true;
  recovered_own_super_ = is_own_super_in_place(records);

  // A record is written only after the one before is durable, so only the newest can be unfinished.
  // A mismatch under an older one is damage, which the block's own checksum will report.
  if (!records.empty() && !vouchers_match(records.back(), bad_sector)) {
    log.warning(fmt::format("{}: dropped a last flush that had not finished", device_.name()));
    records.pop_back();
  }
  for (const JournalRecord& record : records) {
    for (const JournalRecord::Image& image : record.images) {
      if (!layout_.may_be_journaled(image.page) || image.bytes.size() > layout_.block_size()) {
        base::fail(base::ErrorKind::damaged, "the journal of {} is damaged", device_.name());
      }
      images_[image.page] = Block::padded(image.bytes, layout_.block_size());
    }
  }
}

std::vector<JournalRecord> Journal::read_records(base::ByteView bytes) const {
  std::vector<JournalRecord> records;
  while (bytes.size() >= kJournalAlignment) {
    std::optional<JournalRecord::Decoded> found = JournalRecord::decode(bytes, anchor_.disk_id);
    // What is left of records from before the last checkpoint is passed over.
    if (!found || found->record.sequence < anchor_.sequence) {
      bytes = bytes.subspan(kJournalAlignment);
      continue;
    }
    records.push_back(std::move(found->record));
    bytes = bytes.subspan(found->padded_size);
  }
  return records;
}

bool Journal::is_own_super_in_place(const std::vector<JournalRecord>& records) const {
  const base::Bytes in_place =
      base::read_what_can_be(device_, layout_.offset_of(layout_.super_page()), kSectorSize);
  const uint32_t checksum = checksum_of_super(in_place);
  const auto is_it = [&](const JournalRecord::Image& image) {
    return image.page == layout_.super_page() && checksum_of_super(image.bytes) == checksum;
  };
  return !Super::has_magic(in_place) || checksum == anchor_.super_checksum ||
         std::ranges::any_of(records, [&](const JournalRecord& record) {
           return std::ranges::any_of(record.images, is_it);
         });
}

bool Journal::vouchers_match(const JournalRecord& record, BadSector bad_sector) const {
  return std::ranges::all_of(record.vouchers, [&](const JournalRecord::Voucher& voucher) {
    const uint64_t offset = layout_.offset_of(voucher.page);
    return block_checksum(read(offset, layout_.block_size(), bad_sector)) == voucher.checksum;
  });
}

}  // namespace fossil
