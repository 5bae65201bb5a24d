#include "fossil/archiver/subtree_score.h"

#include "fossil/space/state.h"
#include "venti/copy/gaps.h"
#include "venti/vac/meta_block.h"
#include "venti/vac/root.h"

namespace fossil {
namespace {

// The archiver leaves the top of the tree on the disk too, and that is never deeper than this.
constexpr unsigned kMostLocalLevels = 16;

// Works out the archived form of what is still local although Venti has it.
class ArchivedForm {
 public:
  explicit ArchivedForm(Space& space) : space_(space) {}

  Entry of(Entry entry, unsigned level = 0) {
    if (entry.is_local()) {
      require(entry.snapshot == Epoch::none && !entry.no_archive);
      entry.score = score_of(entry.top(), level);
    }
    return entry;
  }

  venti::Score add(venti::BlockType type, base::ByteView block) {
    const base::ByteView bytes = venti::zero_truncate(type, block);
    blocks.emplace_back(type, base::to_bytes(bytes));
    return venti::Score::of(bytes);
  }

  // To be written, in this order.
  std::vector<std::pair<venti::BlockType, base::Bytes>> blocks;

 private:
  static void require(bool is_archived) {
    if (!is_archived) {
      base::fail(base::ErrorKind::invalid, "can only vac paths already stored on venti");
    }
  }

  venti::Score score_of(const Pointer& pointer, unsigned level) {
    if (!pointer.address()) {
      return pointer.score;
    }
    require(level < kMostLocalLevels);
    base::Bytes block = base::to_bytes(space_.read(pointer));
    if (venti::is_pointer(pointer.type)) {
      for (size_t slot = 0; slot < block.size() / venti::kScoreSize; ++slot) {
        set_score_at(block, slot, score_of(pointer.child(block, slot), level + 1));
      }
    } else if (pointer.type == venti::BlockType::directory) {
      for (size_t slot = 0; slot < block.size() / venti::kEntrySize; ++slot) {
        of(Entry::decode(block, slot), level + 1).encode(block, slot);
      }
    } else {
      require(space_.label(pointer).has(Label::kInVenti));
    }
    return add(pointer.type, block);
  }

  Space& space_;
};

venti::Root build_root(Space& space, FileTree& tree, const NodePointer& node, ArchivedForm& form) {
  const Entry content = form.of(node->content->open(space).entry());
  const Entry metadata = form.of(node->metadata->open(space).entry());

  venti::DirEntry info = tree.status(space, node).entry;
  info.content = {0, content.generation};
  info.metadata = {1, metadata.generation};
  info.qid_space = venti::QidSpace{0, space.super().next_qid};
  const base::Bytes record = info.encode();
  const std::array records{base::ByteView(record)};
  Entry own = Entry::empty(false, space.block_size());
  own.size = space.block_size();
  own.score = form.add(venti::BlockType::data, *venti::pack_meta_block(records, own.size));

  base::Bytes triple(3 * venti::kEntrySize);
  content.encode(triple, 0);
  metadata.encode(triple, 1);
  own.encode(triple, 2);
  return {info.name, "vac", form.add(venti::BlockType::directory, triple), space.block_size()};
}

}  // namespace

venti::Score write_subtree_root(Volume& volume, FileTree& tree, venti::Store& venti,
                                const std::string& path) {
  venti::Root root;
  std::vector<std::pair<venti::BlockType, base::Bytes>> blocks;
  bool has_gaps = false;
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    has_gaps = read_counter(transaction, Counter::missing_from_venti) > 0;
    const NodePointer node = tree.resolve(space, path);
    if (!node || !node->is_directory()) {
      base::fail(base::ErrorKind::not_found, "{} is not a directory of this file system", path);
    }
    ArchivedForm form(space);
    root = build_root(space, tree, node, form);
    blocks = std::move(form.blocks);
  });
  const uint64_t disconnects = venti.statistics().disconnects;
  for (const auto& [type, bytes] : blocks) {
    venti.write(type, bytes);
  }
  const auto require_whole = [&] {
    if (const auto gap =
            venti::find_gap_below(venti, {{venti::BlockType::directory, root.score}})) {
      base::fail(gap->kind(), "Venti lacks part of {}: {}", path, gap->what());
    }
  };
  if (has_gaps) {
    require_whole();
  }
  const venti::Score score = venti.write(venti::BlockType::root, root.encode());
  venti.sync();
  if (venti.statistics().disconnects != disconnects) {
    require_whole();
  }
  return score;
}

}  // namespace fossil
