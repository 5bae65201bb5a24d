#pragma once

#include <sys/stat.h>

#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <unordered_set>
#include <vector>

#include "base/clock.h"
#include "base/extended_attributes.h"
#include "base/host_directory.h"
#include "base/host_file.h"
#include "venti/archive/content_writer.h"
#include "venti/archive/earlier_leaves.h"
#include "venti/archive/exclusions.h"
#include "venti/archive/host_metadata.h"
#include "venti/archive/server_files.h"

namespace venti {

struct PackOptions {
  uint32_t block_size = 8192;
  Exclusions exclusions{};
  bool merge = false;  // A file named *.vac stands for the files of the archive that it names.
  bool quick = false;  // A file with its earlier size and time is taken to be unchanged.
  std::optional<std::string> input_name{};  // For standard input.
  base::Timestamp now{};                    // From before any file is read.
  ServerFiles server_files{};
};

// Archives trees of the host. A file that cannot be read is reported and left out; a failure of the
// store is thrown. Not thread-safe.
class Packer {
 public:
  Packer(Store& store, const PackOptions& options, Reporter& reporter, uint64_t first_qid);

  // The files for the archive's top. "/", "." and ".." stand for what they hold. Blocks that
  // `earlier`, a directory, has in the same places are not written again.
  std::vector<ArchivedFile> pack(const std::vector<std::string>& paths,
                                 const std::optional<ArchivedFile>& earlier);

  uint64_t next_qid() const { return next_qid_; }
  const PackStats& stats() const { return stats_; }

 private:
  struct Source {
    std::string location;  // Relative to its level's descriptor.
    std::string path;      // As patterns and the user see it.
    std::string name;
    std::optional<base::HostDirectory> parent{};  // None for a path given.
    struct stat status{};
    std::optional<ArchivedFile> earlier{};
  };

  using Files = std::shared_ptr<std::vector<ArchivedFile>>;

  // A directory that is being read.
  struct Level {
    base::HostDirectory directory{};  // The current one for the paths given.
    DirEntry info{};
    std::vector<Source> sources{};
    size_t next = 0;
    std::unique_ptr<EarlierLeaves> earlier_leaves{};
    std::unordered_set<std::string> names{};
    Files files = std::make_shared<std::vector<ArchivedFile>>();
  };

  void attempt(const std::string& path, const std::function<void()>& work);
  std::vector<Source> sources_for(const std::vector<std::string>& paths);
  void push_level(Level level, std::vector<Source> sources,
                  const std::optional<ArchivedFile>& earlier);
  void pop_level();
  bool examine(const Level& level, Source& source);
  DirEntry describe(const Source& source, const struct stat& status,
                    const base::AttributeValues& extended);
  bool is_recent(int64_t mtime) const;
  bool is_unchanged(const Source& source) const;
  ContentWriter::Done admit(Level& level, DirEntry info);
  void add_input(Level& level, const std::string& name);
  void add(Level& level, size_t index);
  void add_directory(Level& level, const Source& source);
  void add_regular(Level& level, size_t index);
  bool reuse_earlier(Level& level, size_t index);
  bool merge(Level& level, const std::string& path);

  Store& store_;
  const PackOptions& options_;
  Reporter& reporter_;
  uint64_t next_qid_;
  std::optional<int64_t> earlier_seconds_;  // When the earlier archive was begun, if it says.
  std::set<base::FileId> linked_files_;
  PackStats stats_;
  HostMetadata metadata_;
  BlockWriter writer_{store_};
  ContentWriter contents_{writer_, options_.block_size, reporter_, stats_};
  std::deque<Level> levels_;
};

}  // namespace venti
