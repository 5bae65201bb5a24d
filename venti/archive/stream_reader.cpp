#include "venti/archive/stream_reader.h"

#include <algorithm>
#include <iterator>
#include <ranges>

#include "venti/damage_marker.h"

namespace venti {
namespace {

// Several times the 256 requests that a connection carries, so that the link seldom runs dry.
constexpr uint64_t kWindowLeaves = 1024;

}  // namespace

StreamReader::StreamReader(Store& store, std::vector<Entry> streams, Shortcut shortcut)
    : store_(store), streams_(std::move(streams)), shortcut_(std::move(shortcut)) {
  for (size_t stream = 0; stream < streams_.size(); ++stream) {
    const Entry& entry = streams_[stream];
    if (entry.size == 0 || entry.score == kZeroScore) {
      continue;
    }
    Node& top = pending_.emplace_back(Node{stream, 0, {entry.top_type(), entry.score}});
    try {
      entry.validate();
    } catch (const base::Error& error) {
      top.block.error = error;
      top.loaded = true;
    }
  }
}

std::optional<Extent> StreamReader::next(size_t stream) {
  do {
    while (!ready_.empty() && ready_.front().stream < stream) {
      ready_.pop_front();
    }
  } while (ready_.empty() && take_gathered(stream));
  if (ready_.empty() || ready_.front().stream != stream) {
    return std::nullopt;
  }
  Node node = std::move(ready_.front());
  ready_.pop_front();
  if (node.block.error) {
    throw base::Error(*node.block.error);
  }
  const Entry& entry = streams_[stream];
  Extent extent{node.first_leaf * entry.data_size, std::move(node.block.bytes), node.block.score};
  if (extent.bytes.size() > entry.data_size) {
    base::fail(base::ErrorKind::damaged, "block {} is too long for its file",
               node.block.score.hex());
  }
  extent.bytes.resize(std::min<uint64_t>(extent.bytes.size(), entry.size - extent.offset));
  return extent;
}

// False at the end.
bool StreamReader::take_gathered(size_t first_stream) {
  if (gathering_.valid()) {
    gathering_.get();
  } else {
    gather(first_stream, 1);
  }
  std::swap(ready_, gathered_);
  if (overlaps_ && !pending_.empty()) {
    gathering_ = std::async(std::launch::async,
                            [this, first_stream] { gather(first_stream, kWindowLeaves / 2); });
  }
  return !ready_.empty();
}

// Moves leaves out of `pending_`, and loads no more once it has `enough`.
void StreamReader::gather(size_t first_stream, size_t enough) {
  while (!pending_.empty()) {
    Node& node = pending_.front();
    if (node.stream < first_stream || is_hole(node.block.type, node.block.score)) {
      pending_.pop_front();
    } else if (node.loaded) {
      gathered_.push_back(std::move(node));
      pending_.pop_front();
    } else if (gathered_.size() >= enough) {
      return;
    } else {
      const size_t count = window_length();
      load(count);
      expand(count);
    }
  }
}

// A pointer block counts for the leaves under it, so that expanding it keeps the window's size.
size_t StreamReader::window_length() const {
  size_t count = 0;
  for (uint64_t leaves = 0; count < pending_.size() && leaves < kWindowLeaves; ++count) {
    const Node& node = pending_[count];
    const Entry& entry = streams_[node.stream];
    leaves += node.loaded ? 1
                          : std::min(entry.leaves_under(depth_of(node.block.type)),
                                     entry.block_count() - node.first_leaf);
  }
  return count;
}

void StreamReader::load(size_t count) {
  std::vector<Node*> waiting;
  std::vector<BlockRead> blocks;
  for (size_t index = 0; index < count; ++index) {
    Node& node = pending_[index];
    if (!node.loaded && node.block.score == damage_marker_score()) {
      node.block.error = damage_marker_error();
      node.loaded = true;
    }
    if (!node.loaded && !take_shortcut(node)) {
      waiting.push_back(&node);
      blocks.push_back(node.block);
    }
  }
  store_.read_blocks(blocks);
  for (size_t index = 0; index < blocks.size(); ++index) {
    waiting[index]->block = std::move(blocks[index]);
    waiting[index]->loaded = true;
  }
}

bool StreamReader::take_shortcut(Node& node) const {
  if (!shortcut_ || is_pointer(node.block.type)) {
    return false;
  }
  const uint64_t offset = node.first_leaf * streams_[node.stream].data_size;
  if (std::optional<base::Bytes> bytes = shortcut_(node.stream, offset, node.block.score)) {
    node.block.bytes = std::move(*bytes);
    node.loaded = true;
  }
  return node.loaded;
}

void StreamReader::expand(size_t count) {
  std::vector<Node> window;
  for (; count > 0; --count) {
    Node& node = pending_.front();
    if (is_pointer(node.block.type) && !node.block.error) {
      add_children(node, window);
    } else {
      window.push_back(std::move(node));
    }
    pending_.pop_front();
  }
  std::ranges::move(std::views::reverse(window), std::front_inserter(pending_));
}

void StreamReader::add_children(const Node& node, std::vector<Node>& nodes) {
  const Entry& entry = streams_[node.stream];
  const BlockType type = child_type(node.block.type);
  const uint64_t span = entry.leaves_under(depth_of(type));
  const base::ByteView scores = node.block.bytes;
  bool is_hollow = true;
  for (size_t index = 0; index < scores.size() / kScoreSize; ++index) {
    const Score score = Score::from_bytes(scores.subspan(index * kScoreSize));
    if (is_hole(type, score)) {
      continue;
    }
    is_hollow = false;
    const uint64_t leaf = node.first_leaf + index * span;
    if (index < entry.pointers_per_block() && leaf < entry.block_count()) {
      nodes.push_back(Node{node.stream, leaf, {type, score}});
    }
  }
  if (is_hollow) {
    hollow_.emplace(node.block.type, node.block.score);
  }
}

bool StreamReader::is_hole(BlockType type, const Score& score) const {
  return score == kZeroScore || hollow_.contains({type, score});
}

std::string read_short_stream(StreamReader& reader, size_t stream, uint64_t size, size_t limit) {
  if (size > limit) {
    base::fail(base::ErrorKind::too_large, "its {} bytes are too many for its kind", size);
  }
  base::Bytes bytes(size);
  while (const std::optional<Extent> extent = reader.next(stream)) {
    base::copy_bytes(extent->bytes, base::MutableByteView(bytes).subspan(extent->offset));
  }
  return std::string(base::text_of(bytes));
}

}  // namespace venti
