#include "venti/copy/copy.h"

#include <algorithm>
#include <map>
#include <utility>

#include "venti/copy/ordered_writer.h"
#include "venti/copy/references.h"

namespace venti {
namespace {

// Two windows of a remote store's tags.
constexpr size_t kCopyBatchBlocks = 512;

bool has_lost_blocks(Store& store) {
  BlockRead probe{BlockType::data, kLossProbeScore};
  store.read_blocks({&probe, 1});
  if (probe.error) {
    base::rethrow_if_outage(*probe.error);
  }
  return probe.error && probe.error->kind() == base::ErrorKind::damaged;
}

// Reads many blocks at a time from a stack, so that it goes roughly depth first and holds little,
// and finishes each block when its last child is finished.
class Copier {
 public:
  Copier(Store& source, Store& destination, const CopyOptions& options, CopyObserver& observer)
      : source_(source),
        destination_(destination),
        options_(options),
        observer_(observer),
        writer_(destination) {}

  CopyResult run(const Score& score, BlockType type);

 private:
  using Key = std::pair<Score, BlockType>;

  struct Referrer {
    Key block;
    size_t offset;
  };

  struct Copied {
    Score score;
    uint64_t height = 0;
    // The destination's count before it was known to have the block. None if it is left out.
    std::optional<uint64_t> disconnects{};
  };

  // A block that has been met and is not finished.
  struct Open {
    std::vector<Referrer> referrers;
    base::Bytes bytes;
    std::vector<BlockName> children;
    uint64_t disconnects = UINT64_MAX;  // The least of theirs.
    size_t open_children = 0;
    uint64_t height = 0;
    bool rewritten = false;
    bool is_present = false;  // At the destination, although a block below it may not be.
  };

  std::vector<BlockRead> take_batch();
  void drop_present(std::vector<BlockRead>& blocks);
  void expand(BlockRead& block);
  void meet(const Key& parent, const Reference& reference);
  void give_up_on(const BlockRead& block);
  void note_child(const Referrer& referrer, const Key& original, const Copied& child);
  void close(const Key& key, const Copied& copied);
  void write_ready_blocks();

  Store& source_;
  Store& destination_;
  const CopyOptions& options_;
  CopyObserver& observer_;
  OrderedWriter writer_;
  bool destination_has_gaps_ = false;
  uint64_t disconnects_ = 0;  // At the start of the batch.
  std::map<Key, Open> open_;
  std::map<Key, Copied> closed_;
  std::vector<Key> unread_;
  std::vector<Key> ready_;  // Read, and with no open child.
  CopyResult result_;
};

CopyResult Copier::run(const Score& score, BlockType type) {
  result_.score = score;
  destination_has_gaps_ = options_.skip_present && has_lost_blocks(destination_);
  if (destination_has_gaps_) {
    observer_.warn("the destination has lost blocks, so every block is looked for there");
  }
  destination_has_gaps_ = destination_has_gaps_ || options_.expects_gaps;
  if (score != kZeroScore) {
    open_.try_emplace({score, type});
    unread_.emplace_back(score, type);
  }
  while (!unread_.empty()) {
    disconnects_ = destination_.statistics().disconnects;
    std::vector<BlockRead> blocks = take_batch();
    if (options_.skip_present) {
      drop_present(blocks);
    }
    source_.read_blocks(blocks);
    for (BlockRead& block : blocks) {
      if (block.error) {
        give_up_on(block);
      } else {
        expand(block);
      }
    }
    write_ready_blocks();
  }
  if (!open_.empty()) {
    base::fail(base::ErrorKind::damaged, "the blocks below {} form a cycle", score.hex());
  }
  writer_.finish();
  return result_;
}

std::vector<BlockRead> Copier::take_batch() {
  std::vector<BlockRead> blocks;
  while (!unread_.empty() && blocks.size() < kCopyBatchBlocks) {
    blocks.push_back({unread_.back().second, unread_.back().first});
    unread_.pop_back();
  }
  return blocks;
}

void Copier::drop_present(std::vector<BlockRead>& blocks) {
  destination_.read_blocks(blocks);
  for (BlockRead& block : blocks) {
    if (block.error) {
      base::rethrow_if_outage(*block.error);
      continue;
    }
    ++result_.skipped;
    observer_.skipped(block.score);
    if (destination_has_gaps_) {
      open_.at({block.score, block.type}).is_present = true;
      expand(block);
    } else {
      close({block.score, block.type}, {block.score, 0, disconnects_});
    }
  }
  std::erase_if(blocks, [](const BlockRead& block) { return !block.error; });
}

void Copier::expand(BlockRead& block) {
  std::vector<Reference> references;
  try {
    references = references_in(block.type, block.bytes);
  } catch (const base::Error& error) {
    observer_.warn(fmt::format("copying {} alone: {}", block.score.hex(), error.what()));
  }
  const Key key{block.score, block.type};
  Open& open = open_.at(key);
  open.bytes = std::move(block.bytes);
  const auto first_new = static_cast<ptrdiff_t>(unread_.size());
  for (const Reference& reference : references) {
    meet(key, reference);
  }
  // So that a file's blocks are read, and then stored, in their own order.
  std::reverse(unread_.begin() + first_new, unread_.end());
  if (open.open_children == 0) {
    ready_.push_back(key);
  }
}

void Copier::meet(const Key& parent, const Reference& reference) {
  const Key key{reference.score, reference.type};
  const Referrer referrer{parent, reference.offset};
  if (const auto closed = closed_.find(key); closed != closed_.end()) {
    ++result_.skipped;
    note_child(referrer, key, closed->second);
    return;
  }
  const auto [child, is_new] = open_.try_emplace(key);
  child->second.referrers.push_back(referrer);
  ++open_.at(parent).open_children;
  if (is_new) {
    unread_.push_back(key);
  } else {
    ++result_.skipped;
  }
}

void Copier::give_up_on(const BlockRead& block) {
  base::rethrow_if_outage(*block.error);
  if (options_.chain_may_break && block.type == BlockType::root && block.score != result_.score) {
    close({block.score, block.type}, {block.score});
    return;
  }
  if (options_.on_unreadable == OnUnreadable::fail) {
    throw base::Error(*block.error);
  }
  ++result_.unreadable;
  observer_.warn(block.error->what());
  const bool rewrites = options_.on_unreadable == OnUnreadable::rewrite;
  close({block.score, block.type}, {rewrites ? kZeroScore : block.score});
}

void Copier::note_child(const Referrer& referrer, const Key& original, const Copied& child) {
  Open& parent = open_.at(referrer.block);
  parent.height = std::max(parent.height, child.height + 1);
  if (child.disconnects) {
    parent.children.push_back({original.second, child.score});
    parent.disconnects = std::min(parent.disconnects, *child.disconnects);
  }
  if (child.score != original.first) {
    replace_reference(referrer.block.second, parent.bytes, referrer.offset, child.score);
    parent.rewritten = true;
  }
}

void Copier::close(const Key& key, const Copied& copied) {
  const auto node = open_.extract(key);
  for (const Referrer& referrer : node.mapped().referrers) {
    note_child(referrer, key, copied);
    if (--open_.at(referrer.block).open_children == 0) {
      ready_.push_back(referrer.block);
    }
  }
  if (node.mapped().referrers.empty()) {
    result_.score = copied.score;
  }
  if (key.second != BlockType::data || options_.remember_data) {
    closed_.emplace(key, copied);
  }
}

// Closing a block may make others ready.
void Copier::write_ready_blocks() {
  while (!ready_.empty()) {
    for (const Key& key : std::exchange(ready_, {})) {
      Open& open = open_.at(key);
      const Copied copied{open.rewritten ? Score::of(open.bytes) : key.first, open.height,
                          disconnects_};
      if (open.rewritten || !open.is_present) {
        ++result_.written;
        observer_.copied(copied.score, open.bytes.size());
        writer_.add(copied.height, {key.second, copied.score, std::move(open.bytes),
                                    std::move(open.children), open.disconnects});
      }
      close(key, copied);
    }
  }
  writer_.advance();
}

}  // namespace

CopyResult copy_tree(Store& source, Store& destination, const Score& score, BlockType type,
                     const CopyOptions& options, CopyObserver& observer) {
  return Copier(source, destination, options, observer).run(score, type);
}

}  // namespace venti
