#include "fossil/check/directory_check.h"

#include <set>
#include <unordered_set>

#include "fossil/tree/stream.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

struct PendingDirectory {
  std::string path;
  Entry content;
  Entry metadata;
};

class DirectoryCheck {
 public:
  DirectoryCheck(Volume& volume, TreeProblems& in_trees, CheckReport& report,
                 const CheckObservers& observers)
      : volume_(volume), in_trees_(in_trees), report_(report), observers_(observers) {}

  void run() {
    Entry triple;
    with_space(volume_, [&](Space& space) {
      next_qid_ = space.super().next_qid;
      triple = space.top_entry();
    });
    // A running server has no other cause to read the root's own DirEntry.
    const Entry own = entry_at(triple, 2);
    if (const auto damage = base::catch_damage(
            [&] { with_space(volume_, [&](Space& space) { Stream(space, own).read_leaf(0); }); })) {
      report_.add_problem(fmt::format("/: {}", damage->what()));
    }
    pending_.push_back({"", entry_at(triple, 0), entry_at(triple, 1)});
    while (!pending_.empty()) {
      const PendingDirectory directory = std::move(pending_.back());
      pending_.pop_back();
      try {
        check_directory(directory);
      } catch (const base::Error& error) {
        report_.add_problem(fmt::format("{}/: {}", directory.path, error.what()));
      }
    }
  }

 private:
  Entry entry_at(const Entry& entries, uint64_t slot) {
    Entry entry;
    with_space(volume_, [&](Space& space) { entry = Stream(space, entries).entry_at(slot); });
    return entry;
  }

  void check_directory(const PendingDirectory& directory) {
    directory.content.validate();
    directory.metadata.validate();
    names_.clear();
    named_slots_.clear();
    for (uint64_t index = 0; index < directory.metadata.block_count(); ++index) {
      base::Bytes bytes;
      with_space(volume_, [&](Space& space) {
        bytes = base::to_bytes(Stream(space, directory.metadata).read_leaf(index));
      });
      const venti::MetaBlock block(bytes);
      block.validate();
      for (const base::ByteView record : block.records()) {
        check_file(directory, venti::DirEntry::decode(record));
      }
    }
    for (uint64_t slot = 0; slot < directory.content.slot_count(); ++slot) {
      if (!named_slots_.contains(slot) && entry_at(directory.content, slot).active) {
        ++report_.nameless_entries;
        report_.add_problem(fmt::format("{}/: entry {} has no name", directory.path, slot));
      }
    }
  }

  void check_file(const PendingDirectory& directory, const venti::DirEntry& file) {
    ++report_.files;
    const std::string path = directory.path + "/" + file.name;
    if (!names_.insert(file.name).second) {
      report_.add_problem(path + ": the name is there twice");
    }
    if (file.qid >= next_qid_) {
      report_.add_problem(path + ": its qid has not been handed out");
    }
    const std::optional<Entry> content = claim(directory, path, file.content, file.is_directory());
    observe(path, file, content);
    if (file.more_attributes) {
      observe(path, file, claim(directory, path, *file.more_attributes, false));
    }
    if (!file.is_directory()) {
      return;
    }
    const std::optional<Entry> metadata = claim(directory, path, file.metadata, false);
    observe(path, file, metadata);

    // A snapshot was checked while it was active. The set stops a damaged tree from looping.
    if (content && metadata && (content->is_local() || metadata->is_local()) &&
        !file.has(venti::kModeSnapshot) &&
        entered_.emplace(content->score, metadata->score).second) {
      pending_.push_back({path, *content, *metadata});
    }
  }

  void observe(const std::string& path, const venti::DirEntry& file,
               const std::optional<Entry>& stream) const {
    if (stream && observers_.on_stream) {
      observers_.on_stream(path, file.is_directory(), *stream);
    }
  }

  std::optional<Entry> claim(const PendingDirectory& directory, const std::string& path,
                             venti::Slot slot, bool holds_entries) {
    const Entry entry = entry_at(directory.content, slot.index);
    if (!named_slots_.insert(slot.index).second || !entry.active ||
        entry.generation != slot.generation || entry.directory != holds_entries) {
      ++report_.bad_names;
      report_.add_problem(fmt::format("{}: entry {} is not this file's", path, slot.index));
      return std::nullopt;
    }
    try {
      entry.validate();
    } catch (const base::Error& error) {
      report_.add_problem(fmt::format("{}: {}", path, error.what()));
      return std::nullopt;
    }
    while (const auto problem = in_trees_.extract(entry.tag)) {
      report_.add_problem(fmt::format("{}: {}", path, problem.mapped()));
    }
    return entry;
  }

  Volume& volume_;
  TreeProblems& in_trees_;
  CheckReport& report_;
  const CheckObservers& observers_;
  uint64_t next_qid_ = 0;
  std::vector<PendingDirectory> pending_;
  std::set<std::pair<venti::Score, venti::Score>> entered_;

  // Of the directory at hand.
  std::unordered_set<std::string> names_;
  std::unordered_set<uint64_t> named_slots_;
};

}  // namespace

void check_directories(Volume& volume, TreeProblems& in_trees, CheckReport& report,
                       const CheckObservers& observers) {
  DirectoryCheck(volume, in_trees, report, observers).run();
}

}  // namespace fossil
