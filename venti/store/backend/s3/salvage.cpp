#include "venti/store/backend/s3/salvage.h"

#include "venti/store/check/scan.h"

namespace venti::s3 {
namespace {

struct SoundRecords final : check::ScanSink {
  void keep(base::ByteView records, const engine::IndexEntries& entries) override {
    for (engine::IndexEntry entry : entries) {
      entry.offset += packed.bytes.size();
      packed.entries.push_back(entry);
    }
    base::Writer(packed.bytes).bytes(records);
  }

  void set_aside(uint64_t /*offset*/, base::ByteView /*bytes*/) override {}

  engine::Packed packed;
};

}  // namespace

engine::Packed salvage_segment(Bucket& bucket, const SegmentName& name, base::Device& data,
                               base::Device& index, engine::LostList& lost) {
  if (const std::optional<Object> records = bucket.get(name.data_key(), std::nullopt)) {
    bucket.put(std::string(kSetAsideFolder) + name.text(), records->bytes);
    data.write(0, records->bytes);
  }
  if (const std::optional<Object> stored = bucket.get(name.index_key(), std::nullopt)) {
    const SegmentIndex listed = SegmentIndex::decode(stored->bytes).value_or(SegmentIndex());
    index.write(0, engine::encode_entries(listed.entries));
    data.resize(std::max(data.size(), listed.data_size));
  }
  SoundRecords sound;
  lost = check::scan_store({index, index.size(), data, data.size(), lost}, sound, nullptr)
             .all_losses();
  return std::move(sound.packed);
}

}  // namespace venti::s3
