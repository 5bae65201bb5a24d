#include "fossil/cache/loader.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "fossil/disk/entry.h"
#include "fossil/disk/journal_record.h"
#include "venti/damage_marker.h"

namespace fossil {
namespace {

uint32_t own_checksum(base::ByteView page) {
  return block_checksum(page.first(page.size() - kChecksumSize));
}

// Nothing beneath a Venti score may be local, or an archive could reach into the disk.
void refuse_local(const venti::Score& score) {
  if (local_address(score)) {
    base::fail(base::ErrorKind::damaged, "it points at a local block");
  }
}

Block as_disk_block(const venti::BlockRead& read, size_t block_size) {
  if (read.error) {
    throw base::Error(*read.error);
  }
  if (read.bytes.size() > block_size) {
    base::fail(base::ErrorKind::damaged, "it is larger than the disk's blocks");
  }
  Block block = Block::uninitialized(block_size);
  base::copy_bytes(read.bytes, block.edit());
  venti::zero_extend(read.type, block.edit(), read.bytes.size());
  if (venti::is_pointer(read.type)) {
    for (size_t slot = 0; slot < block_size / venti::kScoreSize; ++slot) {
      refuse_local(score_at(block.view(), slot));
    }
  } else if (read.type == venti::BlockType::directory) {
    for (size_t slot = 0; slot < block_size / venti::kEntrySize; ++slot) {
      const base::MutableByteView field = block.edit().subspan(slot * venti::kEntrySize);
      venti::Entry entry = venti::Entry::decode(field);
      if (entry.active) {
        refuse_local(entry.score);
      }
      // plan9port's vac leaves the local flag set on entries whose scores are real.
      if (std::exchange(entry.local, false)) {
        entry.encode(field);
      }
    }
  }
  return block;
}

// To a file's reader a block that Venti lacks is damage, not a file that does not exist.
base::Error venti_error(const venti::Score& score, const base::Error& cause) {
  const bool lost = cause.kind() == base::ErrorKind::not_found;
  return {lost ? base::ErrorKind::damaged : cause.kind(),
          fmt::format("cannot read Venti block {}: {}", score.hex(), cause.what())};
}

}  // namespace

void Loader::load(std::span<Load> loads, base::Wait wait) const {
  std::vector<Load*> pages;
  std::vector<Load*> archived;
  for (Load& load : loads) {
    if (!load.key.is_page() && load.key.score() == venti::damage_marker_score()) {
      load.error = venti::damage_marker_error();
    } else {
      (load.key.is_page() ? pages : archived).push_back(&load);
    }
  }
  const auto page_number = [](const Load* load) { return number(load->key.page()); };
  std::ranges::sort(pages, {}, page_number);
  for (size_t start = 0; start < pages.size();) {
    size_t end = start + 1;
    while (end < pages.size() && page_number(pages[end]) == page_number(pages[end - 1]) + 1) {
      ++end;
    }
    load_run(std::span(pages).subspan(start, end - start), wait);
    start = end;
  }
  if (!archived.empty() && wait == base::Wait::yes) {
    load_from_venti(archived);
  }
}

void Loader::load_run(std::span<Load*> run, base::Wait wait) const {
  std::vector<Block> blocks(run.size());
  std::vector<base::MutableByteView> parts;
  for (Block& block : blocks) {
    block = Block::uninitialized(layout_.block_size());
    parts.push_back(block.edit());
  }
  const uint64_t offset = layout_.offset_of(run[0]->key.page());
  try {
    if (wait == base::Wait::yes) {
      device_.read_parts(offset, parts);
    } else if (!device_.try_read_parts(offset, parts)) {
      return;
    }
  } catch (const base::Error&) {
    // One bad sector must not take its neighbours with it.
    for (Load* load : run) {
      read_again(*load, wait);
    }
    return;
  }
  for (size_t i = 0; i < run.size(); ++i) {
    accept_page(*run[i], blocks[i]);
  }
}

// A block counts as damaged, and so may be given up, only if the rest of the device still answers.
void Loader::read_again(Load& load, base::Wait wait) const {
  if (wait == base::Wait::no) {
    return;
  }
  try {
    Block block = Block::uninitialized(layout_.block_size());
    device_.read(layout_.offset_of(load.key.page()), block.edit());
    accept_page(load, block);
    return;
  } catch (const base::Error& error) {
    load.error = error;
  }
  try {
    device_.read_bytes(kHeaderOffset, kSectorSize);
    load.error = base::Error(base::ErrorKind::damaged, load.error->what());
  } catch (const base::Error& error) {
    load.error = error;
  }
}

void Loader::accept_page(Load& load, const Block& block) const {
  const base::ByteView bytes = block.view();
  const bool sound = layout_.is_checksum_page(load.key.page())
                         ? is_sealed(bytes)
                         : block_checksum(bytes) == load.checksum;
  if (sound) {
    load.block = block;
    return;
  }
  load.error = base::Error(base::ErrorKind::damaged,
                           fmt::format("the block at byte {} of {} fails its checksum",
                                       layout_.offset_of(load.key.page()), device_.name()));
}

void Loader::load_from_venti(std::span<Load*> loads) const {
  std::vector<venti::BlockRead> reads;
  for (const Load* load : loads) {
    reads.push_back({load->key.type(), load->key.score()});
    if (venti_ == nullptr) {
      reads.back().error = base::Error(base::ErrorKind::unavailable, "no Venti is configured");
    }
  }
  if (venti_ != nullptr) {
    venti_->read_blocks(reads);
  }
  for (size_t i = 0; i < loads.size(); ++i) {
    try {
      loads[i]->block = as_disk_block(reads[i], layout_.block_size());
    } catch (const base::Error& error) {
      loads[i]->error = venti_error(reads[i].score, error);
    }
    reads[i].bytes = base::Bytes();
  }
}

bool is_sealed(base::ByteView checksum_page) {
  return own_checksum(checksum_page) == base::load_integer(checksum_page.last(kChecksumSize));
}

void seal_checksum_page(base::MutableByteView page) {
  base::store_integer(page.last(kChecksumSize), own_checksum(page));
}

}  // namespace fossil
