#include "venti/store/reclaim/marker.h"

#include "venti/copy/references.h"
#include "venti/damage_marker.h"

namespace venti {
namespace {

constexpr size_t kMarkingBatchBlocks = 128;

engine::Mark walk_mark(BlockType type) {
  const bool is_above_directories = is_pointer(type) && type > BlockType::directory;
  return is_above_directories ? engine::Mark::walked_as_directory : engine::Mark::walked;
}

// The protocol does not say which kind a pointer block is.
void add_other_kinds(std::vector<BlockName>& blocks) {
  for (size_t number = blocks.size(); number > 0; --number) {
    if (const BlockName block = blocks[number - 1]; is_pointer(block.type)) {
      const bool is_above_data = block.type < BlockType::directory;
      blocks.push_back({tree_type(is_above_data, depth_of(block.type)), block.score});
    }
  }
}

}  // namespace

void Marker::mark(std::vector<BlockName> blocks, Need need) {
  if (need == Need::possible) {
    add_other_kinds(blocks);
  }
  while (!blocks.empty()) {
    std::vector<BlockRead> batch;
    for (; !blocks.empty() && batch.size() < kMarkingBatchBlocks; blocks.pop_back()) {
      if (keep(blocks.back(), need)) {
        batch.push_back({blocks.back().type, blocks.back().score});
      }
    }
    read_(batch);
    for (const BlockRead& block : batch) {
      expand(block, need, blocks);
    }
  }
}

std::optional<base::Bytes> Marker::mark_alone(const BlockName& block) {
  std::optional<base::Bytes> bytes = is_marked(block) ? std::nullopt : read_if_sound(block);
  if (bytes) {
    keep(block, Need::possible);
  }
  return bytes;
}

std::optional<base::Bytes> Marker::read_if_sound(const BlockName& block) const {
  BlockRead read{block.type, block.score};
  read_({&read, 1});
  if (!read.error) {
    return std::move(read.bytes);
  }
  if (read.error->kind() != base::ErrorKind::damaged &&
      read.error->kind() != base::ErrorKind::not_found) {
    throw base::Error(*read.error);
  }
  return std::nullopt;
}

bool Marker::is_marked(const BlockName& block) const {
  return std::ranges::any_of(store_.entries_for(block), [this](const engine::IndexSlot& entry) {
    return marks_.has(entry.number, engine::Mark::kept);
  });
}

// Returns whether the block's references may still have to be followed.
bool Marker::keep(const BlockName& block, Need need) {
  const bool is_passed = block.type == BlockType::root &&
                         passed_roots_.contains(engine::half_score(block.score)) &&
                         !read_if_sound(block);
  if (block.score == kZeroScore || is_passed) {
    return false;
  }
  const engine::IndexSlots candidates = store_.entries_for(block);
  const std::optional<engine::IndexSlot> entry = sound_copy(block, candidates);
  if (!entry) {
    // A repair points at the marker without storing it. For the others, reading says what is wrong.
    return need == Need::certain && block.score != damage_marker_score();
  }
  if (!marks_.has(entry->number, engine::Mark::kept) && entry->offset < compacted_end_) {
    BlockRead copy{block.type, block.score};
    read_({&copy, 1});
    if (copy.error && copy.error->kind() == base::ErrorKind::not_found && need == Need::possible) {
      return false;
    }
    if (copy.error) {
      throw base::Error(*copy.error);
    }
    store_.write_again({block.type, block.score, copy.bytes});
  }
  marked_count_ += marks_.has(entry->number, engine::Mark::kept) ? 0 : 1;
  // There is no telling which of two twins in one record is this block.
  for (const engine::IndexSlot& candidate : candidates) {
    if (candidate.offset == entry->offset) {
      marks_.set(candidate.number, engine::Mark::kept);
    }
  }
  if (block.type == BlockType::data) {
    return false;
  }
  return candidates.size() > 1 ? !walked_twins_.contains(block)
                               : !marks_.has(entry->number, walk_mark(block.type));
}

// Of several copies only the newest sound one stays, so a healed block's damaged copy goes.
std::optional<engine::IndexSlot> Marker::sound_copy(const BlockName& block,
                                                    const engine::IndexSlots& candidates) {
  if (candidates.size() == 1) {
    return candidates.front();
  }
  std::optional<base::Error> damage;
  for (const engine::IndexSlot& entry : candidates) {
    try {
      store_.read_at(block, entry);
      return entry;
    } catch (const base::Error& error) {
      base::rethrow_if_outage(error);
      damage = error.kind() == base::ErrorKind::not_found ? damage : error;
    }
  }
  if (damage) {
    throw base::Error(*damage);
  }
  return std::nullopt;
}

// Returns false if it has been walked before.
bool Marker::begin_walk(const BlockName& block) {
  const engine::IndexSlots candidates = store_.entries_for(block);
  if (candidates.size() != 1) {
    return walked_twins_.insert(block).second;
  }
  const bool is_first = !marks_.has(candidates.front().number, walk_mark(block.type));
  marks_.set(candidates.front().number, walk_mark(block.type));
  return is_first;
}

void Marker::expand(const BlockRead& block, Need need, std::vector<BlockName>& pending) {
  if (block.error && need == Need::possible && block.error->kind() == base::ErrorKind::not_found) {
    return;
  }
  if (block.error) {
    throw base::Error(*block.error);
  }
  if (!begin_walk({block.type, block.score})) {
    return;
  }
  std::vector<Reference> references;
  // What has a root's type but not its form leads nowhere.
  base::catch_damage([&] { references = references_in(block.type, block.bytes); });
  for (const Reference& reference : references) {
    const BlockName child{reference.type, reference.score};
    // A copy of an archive may have left its earlier roots behind.
    if (child.type != BlockType::root || !store_.entries_for(child).empty()) {
      pending.push_back(child);
    }
  }
}

}  // namespace venti
