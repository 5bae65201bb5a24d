#pragma once

#include <deque>
#include <functional>
#include <future>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "venti/store.h"
#include "venti/vac/entry.h"

namespace venti {

// What is stored of one leaf. Whatever no extent covers, up to the stream's size, is zeros.
struct Extent {
  uint64_t offset = 0;
  base::Bytes bytes{};
  Score score{};
};

// Reads the leaves of many hash trees in order, fetching ahead across blocks and streams in large
// batches. Memory is bounded whatever the trees claim, and holes cost nothing. Not thread-safe.
class StreamReader {
 public:
  // Gives a leaf's bytes if they are at hand, which saves reading them from the store.
  using Shortcut =
      std::function<std::optional<base::Bytes>(size_t stream, uint64_t offset, const Score& score)>;

  StreamReader(Store& store, std::vector<Entry> streams, Shortcut shortcut = nullptr);

  // From now on a thread fetches more, and calls the shortcut, while the caller is at work.
  void overlap() { overlaps_ = true; }

  // The next extent of `streams[stream]`, or nothing at its end. What is left of earlier streams
  // is dropped. Throws for a block that cannot be read; the next call goes on behind it.
  std::optional<Extent> next(size_t stream);

 private:
  struct Node {
    size_t stream;
    uint64_t first_leaf;
    BlockRead block;
    bool loaded = false;
  };

  bool take_gathered(size_t first_stream);
  void gather(size_t first_stream, size_t enough);
  size_t window_length() const;
  void load(size_t count);
  bool take_shortcut(Node& node) const;
  void expand(size_t count);
  void add_children(const Node& node, std::vector<Node>& nodes);
  bool is_hole(BlockType type, const Score& score) const;

  Store& store_;
  std::vector<Entry> streams_;
  Shortcut shortcut_;
  std::deque<Node> pending_;  // The subtrees still to be delivered, in order.

  // Pointer blocks with only holes beneath. Writers store none, but a few could stand for 2^40
  // leaves.
  std::set<std::pair<BlockType, Score>> hollow_;
  std::deque<Node> gathered_;

  bool overlaps_ = false;
  std::deque<Node> ready_;
  // While it is valid, its thread has the nodes above `overlaps_`. It is last, to be waited for
  // first.
  std::future<void> gathering_;
};

// All of a short stream, such as a link's target. Throws `too_large` beyond `limit` bytes.
std::string read_short_stream(StreamReader& reader, size_t stream, uint64_t size, size_t limit);

}  // namespace venti
