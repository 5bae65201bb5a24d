#include "venti/store/backend/s3/catalog.h"

#include "base/checksum.h"
#include "venti/store/engine/files.h"
#include "venti/store/engine/index_check.h"

namespace venti::s3 {
namespace {

constexpr uint32_t kCatalogMagic = 0x76636174;  // "vcat"
constexpr uint16_t kCatalogVersion = 1;
constexpr const char* kCatalogFile = "catalog";
constexpr const char* kCatalogDraft = "catalog.new";

struct SavedCatalog {
  uint64_t entry_count = 0;
  uint64_t checksum = 0;
  Catalog::Contents contents{};
};

base::Bytes encode_catalog(uint64_t entry_count, uint64_t checksum,
                           const Catalog::Contents& contents) {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u32(kCatalogMagic);
  writer.u16(kCatalogVersion);
  writer.u64(entry_count);
  writer.u64(checksum);
  writer.u64(contents.state.id);
  writer.u32(contents.state.number);
  writer.u64(contents.state.revisions.size());
  for (const uint32_t revision : contents.state.revisions) {
    writer.u32(revision);
  }
  writer.u64(contents.lost.size());
  writer.bytes(contents.lost);
  for (const auto& [name, offset, size] : contents.segments) {
    writer.u32(name.state);
    writer.u32(name.sequence);
    writer.u32(name.revision);
    writer.u48(size);
  }
  writer.u32(base::crc32(bytes));
  return bytes;
}

SavedCatalog decode_catalog(base::ByteView bytes) {
  const base::ByteView covered =
      bytes.first(bytes.size() - std::min(bytes.size(), sizeof(uint32_t)));
  base::Reader reader(covered, "a bucket's catalog");
  if (reader.u32() != kCatalogMagic || reader.u16() != kCatalogVersion ||
      base::load_integer(bytes.last(sizeof(uint32_t))) != base::crc32(covered)) {
    base::fail(base::ErrorKind::damaged, "a bucket's catalog is damaged, or of another version");
  }
  SavedCatalog saved{reader.u64(), reader.u64()};
  Catalog::Contents& contents = saved.contents;
  contents.state.id = reader.u64();
  contents.state.number = reader.u32();
  for (uint64_t count = reader.u64(); count > 0; --count) {
    contents.state.revisions.insert(reader.u32());
  }
  contents.lost = base::to_bytes(reader.bytes(reader.u64()));
  for (uint64_t offset = 0; reader.remaining() > 0; offset = contents.segments.back().end()) {
    contents.segments.push_back({{reader.u32(), reader.u32(), reader.u32()}, offset, reader.u48()});
  }
  return saved;
}

}  // namespace

Catalog::Catalog(std::shared_ptr<engine::Folder> folder, base::Log& log)
    : folder_(std::move(folder)), log_(log) {
  try {
    lock_ = folder_ ? folder_->open("lock", base::Access::create_derived) : nullptr;
  } catch (const base::Error& error) {
    log_.info(fmt::format("the bucket's index is fetched anew: {}", error.what()));
    folder_.reset();
  }
}

std::unique_ptr<base::Device> Catalog::open_index() {
  return folder_ ? folder_->open(engine::kIndexFile, base::Access::create_derived)
                 : engine::open_host_scratch();
}

Catalog::Contents Catalog::load(base::Device& index) {
  SavedCatalog saved;
  try {
    if (folder_ && folder_->exists(kCatalogFile)) {
      const std::unique_ptr<base::Device> file = folder_->open(kCatalogFile, base::Access::read);
      saved = decode_catalog(file->read_bytes(0, file->size()));
    }
  } catch (const base::Error& error) {
    log_.info(fmt::format("the bucket's index is fetched anew: {}", error.what()));
  }
  if (saved.entry_count > index.size() / engine::kIndexEntrySize) {
    saved = {};
  }
  entry_count_ = saved.entry_count;
  checksum_ = saved.checksum;
  saved_segment_count_ = saved.contents.segments.size();
  index.resize(entry_count_ * engine::kIndexEntrySize);
  return std::move(saved.contents);
}

// What it takes off the checksum is read from the file, so damage there still shows.
void Catalog::keep_before(uint64_t end, base::Device& index) {
  if (end == 0) {
    entry_count_ = 0;
    checksum_ = 0;
  }
  for (bool is_done = false; entry_count_ > 0 && !is_done;) {
    const uint64_t count = std::min(entry_count_, engine::kEntriesPerRead);
    engine::IndexEntries run = engine::read_entries(index, entry_count_ - count, count);
    for (; !run.empty() && !(engine::is_plausible(run.back(), end)); run.pop_back()) {
      checksum_ -= engine::IndexSlot::of(run.back(), --entry_count_).checksum();
    }
    is_done = !run.empty();
  }
  index.resize(entry_count_ * engine::kIndexEntrySize);
}

uint64_t Catalog::extend_to(uint64_t end, base::Device& index) {
  const uint64_t count = index.size() / engine::kIndexEntrySize;
  for (engine::EntryReader reader(index, entry_count_);
       reader.peek(count) != nullptr && reader.peek(count)->offset < end; reader.pop()) {
    checksum_ += engine::IndexSlot::of(*reader.peek(count), entry_count_++).checksum();
  }
  return checksum_;
}

void Catalog::save(const Contents& contents, base::Device& index) {
  saved_segment_count_ = contents.segments.size();
  if (!folder_) {
    return;
  }
  try {
    extend_to(contents.segments.empty() ? 0 : contents.segments.back().end(), index);
    index.barrier();
    const std::unique_ptr<base::Device> draft =
        folder_->open(kCatalogDraft, base::Access::create_derived);
    draft->resize(0);
    draft->write(0, encode_catalog(entry_count_, checksum_, contents));
    draft->barrier();
    folder_->rename(kCatalogDraft, kCatalogFile);
  } catch (const base::Error& error) {
    log_.warning(fmt::format("{}; the next start fetches more from the bucket", error.what()));
  }
}

void Catalog::clear() {
  entry_count_ = 0;
  checksum_ = 0;
  if (folder_) {
    folder_->remove(kCatalogFile);
    engine::TableChain::remove_all(*folder_);
  }
}

std::unique_ptr<base::Device> Catalog::open_draft() {
  if (!folder_) {
    return engine::open_host_scratch();
  }
  std::unique_ptr<base::Device> draft =
      folder_->open(engine::kIndexDraft, base::Access::create_derived);
  draft->resize(0);
  return draft;
}

void Catalog::adopt_draft() {
  clear();
  if (folder_) {
    folder_->rename(engine::kIndexDraft, engine::kIndexFile);
  }
}

}  // namespace venti::s3
