#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/target_directory.h"
#include "venti/archive/host_metadata.h"
#include "venti/archive/reporter.h"
#include "venti/archive/tree_walker.h"

namespace venti {

struct UnpackOptions {
  bool set_times = false;
  bool compare = false;  // Take the blocks that the files being replaced already have from them.
};

// Writes an archive's files to a directory or, without one, their bytes to standard output. A file
// that cannot be read or written is reported and left out. Not thread-safe.
class Unpacker {
 public:
  Unpacker(Store& store, std::optional<base::TargetDirectory> target, UnpackOptions options,
           Reporter& reporter)
      : store_(store), target_(std::move(target)), options_(options), reporter_(reporter) {}

  // Takes a TreeWalker's runs in order.
  void unpack(const std::vector<Visit>& run);

  // Gives the directories that are still open their modes and times.
  void finish() { leave_directories(0); }

 private:
  struct OpenDirectory {
    base::TargetDirectory directory;
    base::FileAttributes attributes;
  };

  // The file that is being replaced by one of the run.
  struct Counterpart {
    std::optional<size_t> stream;
    base::Descriptor file;
  };

  void leave_directories(size_t count_left);
  base::FileAttributes host_attributes(const Visit& visit);
  void extract(const Visit& visit, StreamReader& reader, size_t stream);
  void print(const Visit& visit, StreamReader& reader, size_t stream);
  void copy_extents(StreamReader& reader, size_t stream, const base::PlacedByteSink& sink);
  std::optional<base::Bytes> local_block(const Visit& visit, size_t stream, uint64_t offset,
                                         const Score& score);

  Store& store_;
  std::optional<base::TargetDirectory> target_;
  UnpackOptions options_;
  Reporter& reporter_;
  HostMetadata metadata_;
  std::vector<OpenDirectory> open_;
  std::string open_path_;  // Of the last of them.
  Counterpart counterpart_;
  base::Bytes buffer_;
};

}  // namespace venti
