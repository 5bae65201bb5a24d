#include "venti/store/check/drafts.h"

#include "venti/store/engine/files.h"

namespace venti::check {
namespace {

constexpr uint32_t kSetAsideMagic = 0x76646d67;  // "vdmg"
constexpr uint16_t kSetAsideVersion = 1;

}  // namespace

void Draft::append(base::ByteView bytes) {
  buffer_.insert(buffer_.end(), bytes.begin(), bytes.end());
  if (buffer_.size() >= base::kMiB) {
    flush();
  }
}

void Draft::flush() {
  file_->write(written_, buffer_);
  written_ += buffer_.size();
  buffer_.clear();
}

void Draft::finish() {
  flush();
  file_->barrier();
}

Drafts::Drafts(engine::Folder& folder, bool copies_data)
    : folder_(folder),
      copies_data_(copies_data),
      data_(folder, engine::kDataDraft),
      index_(folder, engine::kIndexDraft) {}

void Drafts::keep(base::ByteView records, const engine::IndexEntries& entries) {
  engine::IndexEntries placed = entries;
  for (engine::IndexEntry& entry : placed) {
    entry.offset += data_size_;
  }
  index_.append(engine::encode_entries(placed));
  if (copies_data_) {
    data_.append(records);
  }
  data_size_ += records.size();
}

void Drafts::set_aside(uint64_t offset, base::ByteView bytes) {
  base::Bytes header;
  base::Writer writer(header);
  if (!set_aside_) {
    set_aside_.emplace(folder_, engine::kSetAsideDraft);
    writer.u32(kSetAsideMagic);
    writer.u16(kSetAsideVersion);
  }
  writer.u64(offset);
  writer.u32(static_cast<uint32_t>(bytes.size()));
  set_aside_->append(header);
  set_aside_->append(bytes);
}

void Drafts::finish(const engine::LostList& lost) {
  Draft list(folder_, engine::kLostDraft);
  list.append(engine::encode_lost_list(lost));
  list.finish();
  if (set_aside_) {
    set_aside_->finish();
  }
  index_.finish();
  data_.finish();
}

}  // namespace venti::check
