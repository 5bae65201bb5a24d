#include "fossil/check/link_survey.h"

#include <set>

#include <fmt/ranges.h>

#include "fossil/file/file_tree.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

class LinkSurveyor {
 public:
  explicit LinkSurveyor(Volume& volume) : volume_(volume) {}

  LinkSurvey run() && {
    with_space(volume_, [&](Space& space) {
      pending_.clear();
      if (space.transaction().is_version_2()) {
        const Stream triple(space, space.top_entry());
        pending_.push_back({{}, triple.entry_at(0), triple.entry_at(1)});
      }
    });
    while (!pending_.empty()) {
      const Pending directory = std::move(pending_.back());
      pending_.pop_back();
      try {
        visit(directory);
      } catch (const base::Error&) {
        survey_.is_complete = false;
      }
    }
    return std::move(survey_);
  }

 private:
  struct Pending {
    LinkSurvey::Path path;
    Entry content;
    Entry metadata;
  };

  struct Listed {
    venti::DirEntry info;
    Entry content;
    Entry metadata;
  };

  void visit(const Pending& directory) {
    directory.metadata.validate();
    for (uint64_t block = 0; block < directory.metadata.block_count(); ++block) {
      std::vector<Listed> files;
      with_space(volume_, [&](Space& space) {
        files.clear();
        const Stream entries(space, directory.content);
        const venti::MetaBlock names(Stream(space, directory.metadata).read_leaf(block));
        for (const base::ByteView record : names.records()) {
          const venti::DirEntry info = venti::DirEntry::decode(record);
          files.push_back({info, entries.entry_at(info.content.index),
                           info.is_directory() ? entries.entry_at(info.metadata.index) : Entry()});
        }
      });
      for (const Listed& file : files) {
        note(directory.path, file);
      }
    }
  }

  static bool is_home_of_links(const LinkSurvey::Path& path) {
    return path.size() == 2 && path[0] == kActiveName && path[1] == venti::kLinksName;
  }

  void note(const LinkSurvey::Path& directory, const Listed& file) {
    const venti::DirEntry& info = file.info;
    const auto path = [&] {
      LinkSurvey::Path whole = directory;
      whole.push_back(info.name);
      return whole;
    };
    if (info.is_directory()) {
      note_directory(path(), file);
    } else if (info.is_stub) {
      LinkSurvey::File& linked = survey_.files[info.qid];
      linked.first_name = linked.names == 0 ? path() : linked.first_name;
      ++linked.names;
      if (file.content.size > 0) {
        survey_.written_stubs.push_back(path());
      }
    } else if (is_home_of_links(directory)) {
      survey_.files[info.qid].is_there = true;
      survey_.files[info.qid].recorded_names = info.posix.links;
    } else if (info.posix.links > 0 && info.name == std::to_string(info.qid)) {
      survey_.files[info.qid].misplaced = path();
    }
  }

  void note_directory(const LinkSurvey::Path& path, const Listed& file) {
    const bool has_linked_files = file.info.name == venti::kLinksName;
    if (has_linked_files && !is_home_of_links(path)) {
      survey_.stray_directories.push_back(path);
    }
    if ((has_linked_files || file.info.holds_links) && !file.info.has(venti::kModeSnapshot) &&
        path.size() <= kDeepestPath) {
      // The set stops a damaged tree from looping. What is in Venti cannot, and may be there twice.
      if (!file.content.is_local() || entered_.insert(file.content.score).second) {
        pending_.push_back({path, file.content, file.metadata});
      }
    }
  }

  Volume& volume_;
  LinkSurvey survey_;
  std::vector<Pending> pending_;
  std::set<venti::Score> entered_;
};

}  // namespace

LinkSurvey LinkSurvey::of(Volume& volume) {
  return LinkSurveyor(volume).run();
}

std::vector<std::string> LinkSurvey::problems() const {
  std::vector<std::string> found;
  const auto add = [&found](const Path& path, std::string_view problem) {
    found.push_back(fmt::format("/{}: {}", fmt::join(path, "/"), problem));
  };
  for (const auto& [qid, file] : files) {
    if (!file.is_there && file.names > 0 && is_complete) {
      add(file.first_name, "it is a hard link to a file that is missing");
    } else if (file.is_there && file.names == 0 && is_complete) {
      found.push_back(fmt::format("the file with the qid {} has lost all of its names", qid));
    } else if (file.is_there && file.names != file.recorded_names && is_complete) {
      add(file.first_name,
          fmt::format("it has {} links, and says {}", file.names, file.recorded_names));
    }
  }
  for (const Path& path : written_stubs) {
    add(path, "another program has written to this hard link alone");
  }
  for (const Path& path : stray_directories) {
    add(path, "these linked files are out of reach");
  }
  return found;
}

}  // namespace fossil
