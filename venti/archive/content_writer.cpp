#include "venti/archive/content_writer.h"

#include <algorithm>

#include "base/holes.h"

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
  const auto write = [&](uint64_t offset, base::ByteView bytes) {
    require_room(shape_, offset + bytes.size());
    write_leaves(tree, offset, bytes, stored_at);
  };
  const uint64_t size =
      base::read_pieces(descriptor, {buffer_, is_sparse, shape_.data_size}, path, write);
  finish(tree, size, std::move(done));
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

}  // namespace venti
