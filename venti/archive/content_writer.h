#pragma once

#include <functional>
#include <memory>
#include <string>

#include "venti/archive/reporter.h"
#include "venti/archive/writer.h"

namespace venti {

struct PackStats {
  uint64_t files = 0;
  uint64_t skipped_files = 0;
  uint64_t directories = 0;
  uint64_t written_bytes = 0;
  uint64_t skipped_bytes = 0;
};

// Turns the bytes of files into hash trees. `done` is a callback of the BlockWriter.
class ContentWriter {
 public:
  using Done = std::function<void(const Entry&)>;
  using StoredAt = std::function<Score(uint64_t offset)>;

  ContentWriter(BlockWriter& writer, uint32_t block_size, Reporter& reporter, PackStats& stats);

  // Reads to the end, but not the holes of a file that `is_sparse`.
  void write_file(int descriptor, const std::string& path, bool is_sparse,
                  const StoredAt& stored_at, Done done);

  void write_text(std::string_view text, Done done);

 private:
  using Tree = std::shared_ptr<TreeBuilder>;

  void write_leaves(const Tree& tree, uint64_t offset, base::ByteView bytes,
                    const StoredAt& stored_at);
  void finish(const Tree& tree, uint64_t size, Done done);

  BlockWriter& writer_;
  Entry shape_;
  Reporter& reporter_;
  PackStats& stats_;
  base::Bytes buffer_;
};

}  // namespace venti
