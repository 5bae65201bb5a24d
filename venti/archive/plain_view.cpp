#include "venti/archive/plain_view.h"

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>

#include "venti/archive/writer.h"
#include "venti/damage_marker.h"

namespace venti {
namespace {

using LinkedFiles = std::unordered_map<uint64_t, ArchivedFile>;

// Tells a directory by what is in it.
std::array<Score, 2> scores_of(const ArchivedFile& directory) {
  return {directory.content.score, directory.metadata.score};
}

// Damage is for the reader of that directory to meet.
Listing list_unless_down(Store& store, const ArchivedFile& directory) {
  Listing listing = std::move(list_directories(store, {&directory, 1}).front());
  for (const base::Error& error : listing.errors) {
    if (error.kind() != base::ErrorKind::damaged && error.kind() != base::ErrorKind::not_found) {
      throw base::Error(error);
    }
  }
  return listing;
}

// Depth first with a stack of its own, since directories may nest very deep.
class PlainViewWriter {
 public:
  PlainViewWriter(Store& store, uint32_t block_size) : store_(store), block_size_(block_size) {}

  BlockWriter& writer() { return writer_; }

  // Takes over the trees of an earlier archive, given in both views.
  void learn(const ArchivedFile& on_disk, const ArchivedFile& plain) {
    known_[scores_of(on_disk)] = {plain.content, plain.metadata};
    if (on_disk.info.has(kModeSnapshot) || on_disk.info.name == "active") {
      return;
    }
    std::map<std::string, ArchivedFile> rewritten;
    for (const ArchivedFile& child : list_unless_down(store_, plain).files) {
      rewritten[child.info.name] = child;
    }
    for (const ArchivedFile& child : list_unless_down(store_, on_disk).files) {
      if (child.info.holds_links && rewritten.contains(child.info.name)) {
        learn(child, rewritten.at(child.info.name));
      }
    }
  }

  std::shared_ptr<const LinkedFiles> read_links(const ArchivedFile& links) {
    auto files = std::make_shared<LinkedFiles>();
    for (ArchivedFile& file : list_unless_down(store_, links).files) {
      const uint64_t qid = file.info.qid;
      files->emplace(qid, std::move(file));
    }
    return files;
  }

  ArchivedFile rewrite(ArchivedFile top, const std::shared_ptr<const LinkedFiles>& links) {
    enter(top, links);
    while (!stack_.empty()) {
      Level& level = stack_.back();
      if (level.next == level.children.size()) {
        leave();
        continue;
      }
      ArchivedFile& child = level.children[level.next];
      ++level.next;
      if (child.info.is_stub) {
        child = whole_file(child, level.links.get());
      } else if (child.info.is_directory() && child.info.holds_links) {
        enter(child, child.info.has(kModeSnapshot) ? nullptr : level.links);
      }
    }
    return top;
  }

 private:
  struct Level {
    ArchivedFile& directory;
    std::vector<ArchivedFile> children;
    std::shared_ptr<const LinkedFiles> links;
    bool stands_alone;  // What it becomes depends on nothing above it.
    size_t next = 0;
  };

  void enter(ArchivedFile& directory, const std::shared_ptr<const LinkedFiles>& links) {
    if (const auto known = known_.find(scores_of(directory)); !links && known != known_.end()) {
      directory.content = known->second[0];
      directory.metadata = known->second[1];
      return;
    }
    Listing listing = list_unless_down(store_, directory);
    if (!listing.errors.empty() || listing.files.empty()) {
      return;
    }
    Level level{directory, std::move(listing.files), links, !links};
    const auto hidden = std::ranges::find(level.children, kLinksName, [](const ArchivedFile& file) {
      return std::string_view(file.info.name);
    });
    if (hidden != level.children.end()) {
      level.links = links ? links : read_links(*hidden);
      level.children.erase(hidden);
    }
    stack_.push_back(std::move(level));
  }

  void leave() {
    Level& level = stack_.back();
    const ArchivedFile written =
        write_directory(writer_, {}, std::move(level.children), block_size_);
    if (level.stands_alone) {
      known_[scores_of(level.directory)] = {written.content, written.metadata};
    }
    level.directory.content = written.content;
    level.directory.metadata = written.metadata;
    stack_.pop_back();
  }

  // A stub whose file is lost must not read as empty.
  ArchivedFile whole_file(ArchivedFile stub, const LinkedFiles* links) {
    if (links != nullptr && links->contains(stub.info.qid)) {
      ArchivedFile file = links->at(stub.info.qid);
      file.info.name = std::move(stub.info.name);
      return file;
    }
    stub.content = Entry::empty(false, block_size_);
    stub.content.size = block_size_;
    stub.content.score = store_.write(BlockType::data, damage_marker());
    return stub;
  }

  Store& store_;
  const uint32_t block_size_;
  BlockWriter writer_{store_};
  std::deque<Level> stack_;
  std::map<std::array<Score, 2>, std::array<Entry, 2>> known_;
};

void learn_from(PlainViewWriter& plain, Store& store, const Score& earlier) {
  try {
    const ArchivedFile on_disk = open_archive(store, earlier, View::as_on_disk).top;
    const ArchivedFile rewritten = open_archive(store, earlier).top;
    if (scores_of(on_disk) != scores_of(rewritten)) {
      plain.learn(on_disk, rewritten);
    }
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
  }
}

}  // namespace

ArchivedFile write_plain_view(Store& store, const ArchivedFile& directory,
                              const std::optional<ArchivedFile>& links, uint32_t block_size) {
  PlainViewWriter plain(store, block_size);
  ArchivedFile rewritten = plain.rewrite(directory, links ? plain.read_links(*links) : nullptr);
  plain.writer().flush();
  return rewritten;
}

Score add_plain_view(Store& store, const Root& root, const std::optional<Score>& earlier) {
  const Archive archive = open_archive(store, root);
  const std::vector<ArchivedFile> trees = list_unless_down(store, archive.top).files;
  if (std::ranges::none_of(trees, [](const ArchivedFile& tree) { return tree.info.holds_links; })) {
    return root.score;
  }
  PlainViewWriter plain(store, root.block_size);
  if (earlier) {
    learn_from(plain, store, *earlier);
  }
  const auto triple_of = [&](ArchivedFile top) {
    top.content.generation = archive.top.content.generation;
    top.metadata.generation = archive.top.metadata.generation;
    const std::array entries{top.content, top.metadata, archive.top_record};
    return write_entries(plain.writer(), entries, root.block_size);
  };
  const std::array views{triple_of(plain.rewrite(archive.top, nullptr)), triple_of(archive.top)};
  const Score score = write_entries(plain.writer(), views, root.block_size).score;
  plain.writer().flush();
  return score;
}

}  // namespace venti
