#include "venti/archive/content_writer.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "base/host_file.h"

namespace venti {
namespace {

constexpr size_t kReadBytes = 256 * base::kKiB;

}  // namespace

ContentWriter::ContentWriter(BlockWriter& writer, uint32_t block_size, Reporter& reporter,
                             PackStats& stats)
    : writer_(writer),
      shape_(Entry::empty(false, block_size)),
      reporter_(reporter),
      stats_(stats),
      buffer_(kReadBytes / block_size * block_size) {}

void ContentWriter::write_file(int descriptor, const std::string& path, bool is_sparse,
                               const StoredAt& stored_at, Done done) {
  const Tree tree = std::make_shared<TreeBuilder>(writer_, shape_);
  uint64_t offset = 0;
  for (size_t count = buffer_.size(); count == buffer_.size(); offset += count) {
    offset = is_sparse ? skip_hole(descriptor, offset, path) : offset;
    count = base::read_fully(descriptor, buffer_, path);
    require_room(shape_, offset + count);
    write_leaves(tree, offset, base::ByteView(buffer_).first(count), stored_at);
  }
  finish(tree, offset, std::move(done));
}

void ContentWriter::write_text(std::string_view text, Done done) {
  const Tree tree = std::make_shared<TreeBuilder>(writer_, shape_);
  write_leaves(tree, 0, base::bytes_of(text), nullptr);
  finish(tree, text.size(), std::move(done));
}

void ContentWriter::write_leaves(const Tree& tree, uint64_t offset, base::ByteView bytes,
                                 const StoredAt& stored_at) {
  reporter_.advance(bytes.size());
  while (!bytes.empty()) {
    const size_t size = std::min<size_t>(bytes.size(), shape_.data_size);
    const Score stored = stored_at ? stored_at(offset) : kZeroScore;
    const uint64_t leaf = offset / shape_.data_size;
    writer_.put_data(bytes.first(size), stored,
                     [&stats = stats_, tree, leaf, stored, size](const Score& score) {
                       tree->add(leaf, score);
                       (score == stored ? stats.skipped_bytes : stats.written_bytes) += size;
                     });
    bytes = bytes.subspan(size);
    offset += size;
  }
}

void ContentWriter::finish(const Tree& tree, uint64_t size, Done done) {
  writer_.then([tree, size, done = std::move(done)] { done(tree->finish(size)); });
}

// Moves to the next block that holds data, or to the last one. Returns its offset.
uint64_t ContentWriter::skip_hole(int descriptor, uint64_t offset, const std::string& path) const {
  off_t data = ::lseek(descriptor, static_cast<off_t>(offset), SEEK_DATA);
  if (data < 0 && errno != ENXIO) {
    return offset;
  }
  data = data < 0 ? ::lseek(descriptor, 0, SEEK_END) : data;
  data = std::max(static_cast<off_t>(offset), data - data % shape_.data_size);
  if (::lseek(descriptor, data, SEEK_SET) < 0) {
    base::fail_system("cannot read", path);
  }
  return data;
}

}  // namespace venti
