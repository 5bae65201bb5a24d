#pragma once

#include "venti/store/check/report.h"
#include "venti/store/engine/store_engine.h"

namespace venti::check {

// Is given all of a data file, in order, as what to keep and what to set aside.
class ScanSink {
 public:
  virtual ~ScanSink() = default;

  // Sound records. Their entries' offsets count from the start of `records`.
  virtual void keep(base::ByteView records, const engine::IndexEntries& entries) = 0;

  virtual void set_aside(uint64_t offset, base::ByteView bytes) = 0;
};

// Counts what it is given.
struct ScanTally final : ScanSink {
  void keep(base::ByteView records, const engine::IndexEntries& entries) override {
    data_bytes += records.size();
    index_bytes += entries.size() * engine::kIndexEntrySize;
  }

  void set_aside(uint64_t /*offset*/, base::ByteView bytes) override {
    set_aside_bytes += bytes.size();
    ++set_aside_pieces;
  }

  uint64_t data_bytes = 0;
  uint64_t index_bytes = 0;
  uint64_t set_aside_bytes = 0;
  uint64_t set_aside_pieces = 0;
};

// Verifies every record against its scores, and the index against the records. It only reads.
StoreReport scan_store(const StoreView& store, ScanSink& sink, const CheckProgress& progress);

}  // namespace venti::check
