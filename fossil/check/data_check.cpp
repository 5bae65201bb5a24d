#include "fossil/check/data_check.h"

#include <unordered_set>
#include <utility>

#include "fossil/tree/leaf_run.h"
#include "venti/damage_marker.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

constexpr uint64_t kLeavesAtOnce = 128;
constexpr size_t kMostRunsRemembered = size_t{1} << 19;

// Local scores are small numbers, which a plain sum would confuse.
uint64_t memo_key(const Pointer& pointer, uint64_t more) {
  base::Bytes bytes = base::to_bytes(pointer.score.bytes);
  base::Writer writer(bytes);
  writer.u8(number(pointer.type));
  writer.u64(more);
  return std::hash<std::string_view>()(base::text_of(bytes));
}

class DataChecker {
 public:
  DataChecker(Volume& volume, FileTree& tree, const DataCheck& check)
      : volume_(volume), tree_(tree), check_(check) {}

  void run() {
    NodePointer root;
    with_space(volume_, [&](Space& space) { root = tree_.root(space); });
    enter(root, "");
    while (!stack_.empty()) {
      step();
    }
  }

 private:
  struct Frame {
    NodePointer node;
    std::string path;
    uint64_t key = 0;
    uint64_t faults_before = 0;
    uint32_t next_block = 0;
    std::vector<std::pair<NodePointer, std::string>> children{};
  };

  struct Step {
    Entry stream;
    LeafRun run;
    std::vector<std::optional<base::Error>> damage{};  // For each leaf.
    uint64_t key = 0;
  };

  // Runs `work` on a file that may be removed, or prove damaged, at any moment.
  void attempt(const std::string& path, bool is_directory, const std::function<void()>& work) {
    try {
      work();
    } catch (const base::Error& error) {
      if (error.kind() == base::ErrorKind::unavailable ||
          error.kind() == base::ErrorKind::device_failed) {
        throw;
      }
      if (error.kind() != base::ErrorKind::not_found) {
        note({path, is_directory, 0, 0, error.what(), is_marker(error)});
      }
    }
    report();
  }

  static bool is_marker(const base::Error& error) {
    return std::string_view(error.what()) == venti::damage_marker_error().what();
  }

  void enter(const NodePointer& node, const std::string& path) {
    attempt(path, false, [&] { check_attributes(node); });
    Frame frame{node, path, 0, faults_};
    attempt(path, node->is_directory(), [&] {
      if (!node->is_directory()) {
        check_stream(*node, false, path);
        return;
      }
      bool is_wanted = true;
      with_space(volume_, [&](Space& space) {
        const Pointer content = node->content->open(space).entry().top();
        const Pointer metadata = node->metadata->open(space).entry().top();
        frame.key = memo_key(content, memo_key(metadata, 0));
        is_wanted = is_to_read(content) || is_to_read(metadata);
      });
      if (is_wanted && directories_.insert(frame.key).second) {
        stack_.push_back(frame);
        check_stream(*node, false, path);
        check_stream(*node, true, path);
      }
    });
  }

  void check_attributes(const NodePointer& node) {
    with_space(volume_, [&](Space& space) {
      if (!space.transaction().is_version_2() || tree_.is_root(*node)) {
        return;
      }
      node->require_not_lost();
      const std::unique_ptr<Source> source = tree_.attribute_source(space, node);
      if (source && is_to_read(source->open(space).entry().top())) {
        tree_.attributes(space, node);
      }
    });
  }

  void step() {
    Frame& frame = stack_.back();
    if (!frame.children.empty()) {
      const auto [node, name] = std::move(frame.children.back());
      frame.children.pop_back();
      enter(node, frame.path + "/" + name);
      return;
    }
    bool has_more = false;
    attempt(frame.path, true, [&] {
      with_space(volume_, [&](Space& space) {
        // Known before the block is parsed, so that a malformed one does not hide those after it.
        has_more = frame.next_block < frame.node->metadata->open(space).entry().block_count();
        frame.children.clear();
        if (has_more) {
          list_block(space, frame);
        }
      });
    });
    ++frame.next_block;
    if (!has_more) {
      // So that every other path to the damage is named too.
      if (faults_ > frame.faults_before) {
        directories_.erase(frame.key);
      }
      stack_.pop_back();
    }
  }

  void list_block(Space& space, Frame& frame) {
    const Stream metadata = frame.node->metadata->open(space);
    const Stream entries = frame.node->content->open(space);
    base::ByteView bytes;
    // Whatever cannot be read here has been reported with its stream.
    if (base::catch_damage([&] { bytes = metadata.read_leaf(frame.next_block); })) {
      return;
    }
    for (const base::ByteView record : venti::MetaBlock(bytes).records()) {
      const venti::DirEntry file = venti::DirEntry::decode(record);
      const bool is_past = file.has(venti::kModeSnapshot);
      if ((check_.reads_past || !is_past) &&
          !base::catch_damage([&] { entries.entry_at(file.content.index); })) {
        frame.children.emplace_back(tree_.child_node(space, frame.node, {file, frame.next_block}),
                                    file.name);
      }
    }
    std::ranges::reverse(frame.children);
  }

  bool is_to_read(const Pointer& pointer) const {
    return pointer.score != venti::kZeroScore && (check_.reads_venti || pointer.address() ||
                                                  pointer.score == venti::damage_marker_score());
  }

  void check_stream(const Node& node, bool in_metadata, const std::string& path) {
    const Source& source = in_metadata ? *node.metadata : *node.content;
    for (uint64_t leaf = 0;;) {
      if (check_.stop.stop_requested()) {
        base::fail(base::ErrorKind::unavailable, "the server is stopping");
      }
      std::optional<Step> step;
      with_space(volume_, [&](Space& space) { step = read_run(space, source, leaf); });
      if (!step) {
        return;
      }
      record(*step, {path, in_metadata, leaf}, node.is_directory());
      leaf = step->run.end;
    }
  }

  std::optional<Step> read_run(Space& space, const Source& source, uint64_t leaf) const {
    const Entry stream = source.open(space).entry();
    if (leaf >= stream.block_count() || !is_to_read(stream.top())) {
      return std::nullopt;
    }
    Step step{stream, run_from(space, stream, leaf, kLeavesAtOnce)};
    step.key = memo_key(step.run.above, leaf);
    if (sound_runs_.contains(step.key)) {
      step.run.leaves.clear();
    }
    for (const Pointer& pointer : step.run.leaves) {
      step.damage.push_back(base::catch_damage([&] {
        if (is_to_read(pointer)) {
          space.want(pointer, true);
          space.stream(pointer.score);
        }
      }));
    }
    space.transaction().load_wanted();
    return step;
  }

  void record(const Step& step, BadBlock place, bool is_directory) {
    const uint64_t faults_before = faults_;
    const auto note_block = [&](const Pointer& pointer, uint64_t end, const base::Error& error) {
      place.pointer = pointer;
      check_.on_bad_block(place);
      note({place.path, is_directory, place.first_leaf * step.stream.data_size,
            std::min(end * step.stream.data_size, step.stream.size), error.what(),
            is_marker(error)});
    };
    if (step.run.damage) {
      note_block(step.run.above, step.run.end, *step.run.damage);
    }
    for (size_t i = 0; i < step.damage.size(); ++i, ++place.first_leaf) {
      if (step.damage[i]) {
        note_block(step.run.leaves[i], place.first_leaf + 1, *step.damage[i]);
      }
    }
    if (sound_runs_.size() >= kMostRunsRemembered) {
      sound_runs_.clear();
    }
    if (faults_ == faults_before) {
      sound_runs_.insert(step.key);
    }
    check_.on_progress(step.damage.size() * step.stream.data_size);
  }

  void note(BadRange range) {
    ++faults_;
    if (unreported_ && unreported_->end == range.offset && range.end > 0 &&
        unreported_->is_marked == range.is_marked) {
      unreported_->end = range.end;
      return;
    }
    report();
    unreported_ = std::move(range);
  }

  void report() {
    if (const std::optional<BadRange> range = std::exchange(unreported_, std::nullopt)) {
      check_.on_bad_range(*range);
    }
  }

  Volume& volume_;
  FileTree& tree_;
  const DataCheck& check_;
  std::vector<Frame> stack_;
  std::unordered_set<uint64_t> directories_;
  std::unordered_set<uint64_t> sound_runs_;
  uint64_t faults_ = 0;
  std::optional<BadRange> unreported_;
};

}  // namespace

std::string BadRange::to_string() const {
  if (is_directory) {
    return fmt::format("{}/: some of its files cannot be found: {}", path, reason);
  }
  if (end == 0) {
    return fmt::format("{}: {}", path, reason);
  }
  return fmt::format("{}: bytes {} to {} cannot be read: {}", path, offset, end - 1, reason);
}

void check_data(Volume& volume, FileTree& tree, const DataCheck& check) {
  volume.drop_clean_blocks();
  DataChecker(volume, tree, check).run();
}

}  // namespace fossil
