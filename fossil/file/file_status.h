#pragma once

#include <optional>
#include <vector>

#include "fossil/file/node.h"

namespace fossil {

// Of a hard link, the name and the content's slot are its own, and the rest is the file's.
struct FileStatus {
  venti::DirEntry entry;
  uint64_t size = 0;

  // Unlike the DirEntry's qid, it differs between a file and each of its snapshots.
  uint64_t identity = 0;

  uint32_t name_count = 1;
  std::optional<uint64_t> tally{};  // See tally.h.
  uint32_t leaf_size = 0;
};

// Throws `damaged` if the two do not go together.
FileStatus status_of(venti::DirEntry entry, const Entry& content, uint64_t snapshot_qid);

// The files of one metadata block as they were in some transaction. Decoding them is most of the
// work of a listing, and needs no lock. What cannot be read is left out, and sets `damage`.
class BlockListing {
 public:
  BlockListing(Space& space, const Node& directory, uint64_t block, uint64_t first_slot = 0);

  // In the order of their slots, which no change disturbs. Stubs are as they are stored, and the
  // directory of linked files is left out.
  std::vector<FileStatus> decode();

  std::optional<base::Error> damage;

 private:
  struct File {
    uint32_t slot;
    uint32_t position;
  };

  void attempt(const auto& work);

  uint64_t snapshot_qid_;
  base::Bytes block_;
  std::vector<File> files_;
  std::vector<Entry> contents_;  // By position.
};

}  // namespace fossil
