#include "fossil/archiver/uploader.h"

#include <algorithm>
#include <utility>

#include "fossil/space/space.h"
#include "venti/copy/gaps.h"
#include "venti/damage_marker.h"

namespace fossil {
namespace {

constexpr uint64_t kBatchBytes = base::kMiB;

// Venti is synced this often, so that a long archive frees space as it goes and resumes nearby.
constexpr size_t kMostPatches = 32768;

// A clash may be under another type alone, and then the block can be stored.
bool can_be_stored(venti::Store& venti, const venti::Score& score, venti::BlockType type,
                   base::ByteView bytes) {
  try {
    return std::ranges::equal(venti.read(score, type), bytes);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return true;
  }
}

}  // namespace

Uploader::Uploader(Volume& volume, venti::Store& venti, DiskPin& pin, base::WorkerPool& workers,
                   const std::set<venti::Score>& clashing)
    : volume_(volume),
      venti_(venti),
      pin_(pin),
      workers_(workers),
      clashing_(clashing),
      batch_size_(std::min(kBatchBytes / volume.layout().block_size(), volume.cache_blocks() / 8)),
      patch_limit_(std::min<size_t>(kMostPatches, volume.layout().block_count() / 16)) {}

Uploader::~Uploader() {
  for (const Batch& batch : in_flight_) {
    batch.leaves_sent.wait();
  }
}

void Uploader::add(std::shared_ptr<Upload> upload) {
  gathering_.push_back(std::move(upload));
  if (gathering_.size() < batch_size_) {
    return;
  }
  start_batch();
  if (in_flight_.size() > 2 * workers_.thread_limit()) {
    finish_oldest_batch();
  }
  if (patches_.size() >= patch_limit_) {
    sync_and_patch();
  }
}

void Uploader::drain() {
  start_batch();
  while (!in_flight_.empty()) {
    finish_oldest_batch();
  }
  sync_and_patch();
}

void Uploader::start_batch() {
  Uploads leaves;
  std::ranges::copy_if(gathering_, std::back_inserter(leaves),
                       [](const auto& upload) { return upload->image.empty(); });
  in_flight_.push_back({std::exchange(gathering_, {}), venti_.statistics().disconnects,
                        workers_.submit([this, leaves] { send_leaves(leaves); })});
}

void Uploader::send_leaves(const Uploads& uploads) const {
  std::vector<Block> blocks(uploads.size());
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    for (const std::shared_ptr<Upload>& upload : uploads) {
      if (!upload->damage) {
        upload->damage = base::catch_damage([&] { space.want(upload->pointer, true); });
        space.stream(upload->pointer.score);
      }
    }
    transaction.load_wanted();
    for (size_t i = 0; i < uploads.size(); ++i) {
      if (!uploads[i]->damage) {
        blocks[i] = space.share(uploads[i]->pointer);
        uploads[i]->in_venti = space.label(uploads[i]->pointer).has(Label::kInVenti);
      }
    }
  });
  std::vector<venti::BlockWrite> writes;
  for (size_t i = 0; i < uploads.size(); ++i) {
    hash(*uploads[i], blocks[i], writes);
  }
  venti_.write_blocks(writes);
}

void Uploader::hash(Upload& upload, const Block& block,
                    std::vector<venti::BlockWrite>& writes) const {
  const venti::BlockType type = upload.pointer.type;
  base::ByteView bytes = venti::zero_truncate(type, block.view());
  upload.score = venti::Score::of(bytes);
  if (clashing_.contains(upload.score) && !can_be_stored(venti_, upload.score, type, bytes)) {
    upload.damage = venti::Clash({upload.score});
  }
  if (upload.damage) {
    bytes = venti::damage_marker();
    upload.score = venti::damage_marker_score();
    upload.identical = false;
    upload.in_venti = false;
  }
  writes.push_back({type, upload.score, bytes});
}

void Uploader::finish_oldest_batch() {
  Batch batch = std::move(in_flight_.front());
  in_flight_.pop_front();
  batch.leaves_sent.get();
  sent_disconnects_ = std::min(sent_disconnects_, batch.disconnects);
  std::vector<venti::BlockWrite> writes;
  for (const std::shared_ptr<Upload>& upload : batch.uploads) {
    if (!upload->image.empty()) {
      hash(*upload, upload->image, writes);
    }
    sent_.push_back({upload->pointer.type, upload->score});
    if (upload->damage) {
      note_hole(*upload);
    }
    if (upload->parent) {
      tell_parent(*upload);
    }
  }
  venti_.write_blocks(writes);
}

void Uploader::note_hole(const Upload& upload) {
  const Hole hole{upload.pointer.tag, upload.damage->what()};
  if (upload.pointer.address()) {
    holes_[{upload.pointer.score, std::nullopt}] = hole;
  } else {
    holes_[{upload.parent->pointer.score, upload.slot}] = hole;
  }
}

std::vector<Hole> Uploader::holes() const {
  std::vector<Hole> all;
  all.reserve(holes_.size());
  for (const auto& [place, hole] : holes_) {
    all.push_back(hole);
  }
  return all;
}

void Uploader::tell_parent(const Upload& upload) {
  Upload& parent = *upload.parent;
  bool replaces = upload.replaces && upload.identical;
  if (venti::is_pointer(parent.pointer.type)) {
    set_score_at(parent.image.edit(), upload.slot, upload.score);
  } else {
    Entry entry = Entry::decode(parent.image.view(), upload.slot);
    // A directory in /archive shows what Venti holds, without whatever was left out.
    replaces = replaces || entry.archive;
    entry.score = upload.score;
    entry.encode(parent.image.edit(), upload.slot);
  }
  parent.identical = parent.identical && replaces;
  if (replaces || (upload.identical && !upload.in_venti)) {
    patches_.push_back(
        {parent.pointer, upload.pointer, upload.score, upload.slot, replaces, upload.identical});
  }
}

void Uploader::confirm() {
  venti_.sync();
  if (sent_disconnects_ != venti_.statistics().disconnects) {
    if (const std::optional<base::Error> gap = venti::find_gap_among(venti_, sent_)) {
      base::fail(base::ErrorKind::unavailable,
                 "Venti lost blocks while the connection was down: {}", gap->what());
    }
  }
  pin_.mutex().assert_held();
  pin_.confirm_sending();
  sent_.clear();
  sent_disconnects_ = UINT64_MAX;
}

// Venti first: the disk must never forget a block that a power cut could still take from Venti.
void Uploader::sync_and_patch() {
  if (patches_.empty()) {
    return;
  }
  confirm();
  apply_patches(volume_, patches_);
  patches_.clear();
}

}  // namespace fossil
