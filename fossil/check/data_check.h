#pragma once

#include <stop_token>

#include "fossil/file/file_tree.h"

namespace fossil {

// Neighbouring bytes of a file, or of one of a directory's streams, that cannot be read.
struct BadRange {
  std::string path;
  bool is_directory = false;
  uint64_t offset = 0;
  uint64_t end = 0;
  std::string reason{};

  // Whether it was given up before, by a repair or by the archiver.
  bool is_marked = false;

  std::string to_string() const;
};

// The block that a range hangs from.
struct BadBlock {
  std::string path;
  bool in_metadata = false;
  uint64_t first_leaf = 0;
  Pointer pointer{};
};

struct DataCheck {
  bool reads_past = true;
  bool reads_venti = true;
  std::function<void(const BadRange&)> on_bad_range = [](const BadRange& /*range*/) {};
  std::function<void(const BadBlock&)> on_bad_block = [](const BadBlock& /*block*/) {};
  std::function<void(uint64_t bytes)> on_progress = [](uint64_t /*bytes*/) {};
  std::stop_token stop{};
};

// Reads and verifies every block of every file, from the disk or from Venti, while clients go on
// working. What several trees share is read once if it is sound. Throws if Venti cannot be reached.
void check_data(Volume& volume, FileTree& tree, const DataCheck& check);

}  // namespace fossil
