#include "venti/copy/gaps.h"

#include <algorithm>
#include <random>
#include <set>

#include "venti/copy/references.h"

namespace venti {
namespace {

constexpr size_t kGapBatchBlocks = 256;

// Takes them off the end of `pending`.
std::vector<BlockRead> read_some(Store& store, std::vector<BlockName>& pending) {
  std::vector<BlockRead> batch;
  for (; !pending.empty() && batch.size() < kGapBatchBlocks; pending.pop_back()) {
    batch.push_back({pending.back().type, pending.back().score});
  }
  store.read_blocks(batch);
  return batch;
}

std::optional<base::Error> first_gap(const std::vector<BlockRead>& batch) {
  for (const BlockRead& block : batch) {
    if (block.error) {
      base::rethrow_if_outage(*block.error);
      return block.error;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<base::Error> find_gap_among(Store& store, const std::vector<BlockName>& blocks) {
  for (std::vector<BlockName> pending(blocks.rbegin(), blocks.rend()); !pending.empty();) {
    if (std::optional<base::Error> gap = first_gap(read_some(store, pending))) {
      return gap;
    }
  }
  return std::nullopt;
}

std::optional<base::Error> find_gap_below(Store& store, std::vector<BlockName> tops,
                                          const Sample& sample) {
  std::mt19937_64 random(sample.seed);
  std::set<BlockName> walked;
  std::vector<BlockName> pending = std::move(tops);
  for (uint64_t bytes = 0; !pending.empty() && bytes < sample.most_bytes; sample.on_progress()) {
    std::vector<BlockRead> batch = read_some(store, pending);
    if (std::optional<base::Error> gap = first_gap(batch)) {
      return gap;
    }
    std::ranges::shuffle(batch, random);
    for (const BlockRead& block : batch) {
      bytes += block.bytes.size();
      for (const Reference& child : references_in(block.type, block.bytes)) {
        const BlockName name{child.type, child.score};
        if (name.type == BlockType::data ||
            (name.type != BlockType::root && walked.insert(name).second)) {
          pending.push_back(name);
        }
      }
    }
  }
  return std::nullopt;
}

}  // namespace venti
