#pragma once

#include <optional>

#include "venti/store/check/scan.h"

namespace venti::check {

// The most that the file of damaged bytes adds to them: once, and for each piece.
constexpr size_t kSetAsideOverhead = 12;

// A new file that is written from start to end.
class Draft {
 public:
  Draft(engine::Folder& folder, const std::string& name, base::Access access = base::Access::create)
      : file_(folder.open(name, access)) {}

  void append(base::ByteView bytes);

  // Makes it durable.
  void finish();
  // The file, still open and locked.
  std::unique_ptr<base::Device> release() { return std::move(file_); }

 private:
  void flush();

  std::unique_ptr<base::Device> file_;
  uint64_t written_ = 0;
  base::Bytes buffer_;
};

// Writes what a scan finds to the drafts of a new store.
class Drafts final : public ScanSink {
 public:
  // Unless `copies_data`, the draft of the data file stays empty, and only marks the others void.
  Drafts(engine::Folder& folder, bool copies_data);

  void keep(base::ByteView records, const engine::IndexEntries& entries) override;
  void set_aside(uint64_t offset, base::ByteView bytes) override;

  // Adds the draft of the list of lost blocks, and makes all of them durable.
  void finish(const engine::LostList& lost);

  bool has_set_aside() const { return set_aside_.has_value(); }
  uint64_t data_size() const { return data_size_; }

 private:
  engine::Folder& folder_;
  bool copies_data_;
  uint64_t data_size_ = 0;
  Draft data_;  // It is made first.
  Draft index_;
  std::optional<Draft> set_aside_;
};

}  // namespace venti::check
