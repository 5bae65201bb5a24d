#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "venti/vac/dir_entry.h"

namespace venti {

// One block of a directory's metadata: encoded DirEntries ("records") under an index sorted by
// name. This is a view; it reads Fossil's order and vac's, and throws `damaged` on bad bytes.
class MetaBlock {
 public:
  // `block` is zero-extended to the stream's block size.
  explicit MetaBlock(base::ByteView block);

  size_t count() const { return count_; }
  base::ByteView record(size_t position) const;
  std::vector<base::ByteView> records() const;
  std::string_view name(size_t position) const { return DirEntry::name_in(record(position)); }
  std::optional<size_t> find(std::string_view name) const;

  // Whether a new record belongs here. A fifth of each block is kept for records to grow into.
  bool accepts(size_t record_size) const;

  // Throws unless the names ascend, no records overlap and the free count is exact.
  void validate() const;

 private:
  bool sorts_before(std::string_view left, std::string_view right) const;

  base::ByteView block_;
  bool prefix_sorts_last_;
  size_t size_;
  size_t free_;
  size_t capacity_;
  size_t count_;
};

// A block of `block_size` bytes that holds `records`, in Fossil's order, if they fit.
std::optional<base::Bytes> pack_meta_block(std::span<const base::ByteView> records,
                                           size_t block_size);

// Drops the record named `without`, adds the record `with`, or both; either may be empty. Returns
// false, having changed nothing, if the result does not fit.
bool edit_meta_block(base::MutableByteView block, std::string_view without, base::ByteView with);

}  // namespace venti
