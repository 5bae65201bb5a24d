#pragma once

#include <ctime>
#include <optional>
#include <string>
#include <vector>

#include "venti/archive/writer.h"

// Archives that hold a tree for each day, under yyyy/mmdd.
namespace venti {

// A qid above all those that the directory `top` holds.
uint64_t first_free_qid(Store& store, const ArchivedFile& top);

// A directory that stands for nothing on the host.
DirEntry made_up_directory(const std::string& name, uint32_t permissions, uint64_t qid,
                           uint32_t time_seconds);

class History {
 public:
  struct Day {
    std::string path;
    ArchivedFile directory;
  };

  // Without `top`, it has no days yet. Throws if any that must be carried over cannot be read.
  History(Store& store, const std::optional<ArchivedFile>& top, const std::tm& today);

  std::optional<Day> latest() const;

  // yyyy/mmdd, or yyyy/mmdd.N if that is taken.
  std::string new_path() const { return year_name_ + "/" + day_name_; }

  // The files for the new top: the old ones, and `files` at `new_path`. Takes two qids.
  std::vector<ArchivedFile> with_day(BlockWriter& writer, std::vector<ArchivedFile> files,
                                     uint32_t block_size, uint32_t now_seconds,
                                     uint64_t& next_qid) const;

 private:
  Store& store_;
  std::string year_name_;
  std::string day_name_;
  std::vector<ArchivedFile> years_;
  std::vector<ArchivedFile> days_;  // Of this year.
};

}  // namespace venti
