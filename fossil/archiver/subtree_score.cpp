#include "fossil/archiver/subtree_score.h"

#include "fossil/space/state.h"
#include "venti/archive/plain_view.h"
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

venti::ArchivedFile archived_directory(Space& space, FileTree& tree, const NodePointer& node,
                                       ArchivedForm& form) {
  return {tree.status(space, node).entry, form.of(node->content->open(space).entry()),
          form.of(node->metadata->open(space).entry())};
}

venti::Root write_triple(venti::Store& venti, venti::ArchivedFile top, uint32_t block_size) {
  const auto write = [&](venti::BlockType type, base::ByteView block) {
    return venti.write(type, venti::zero_truncate(type, block));
  };
  top.info.content = {0, top.content.generation};
  top.info.metadata = {1, top.metadata.generation};
  top.info.more_attributes.reset();
  const base::Bytes record = top.info.encode();
  const std::array records{base::ByteView(record)};
  venti::Entry own = venti::Entry::empty(false, block_size);
  own.size = block_size;
  own.score = write(venti::BlockType::data, *venti::pack_meta_block(records, own.size));

  base::Bytes triple(3 * venti::kEntrySize);
  top.content.encode(triple);
  top.metadata.encode(std::span(triple).subspan(venti::kEntrySize));
  own.encode(std::span(triple).subspan(2 * venti::kEntrySize));
  return {top.info.name, "vac", write(venti::BlockType::directory, triple), block_size};
}

}  // namespace

venti::Score write_subtree_root(Volume& volume, FileTree& tree, venti::Store& venti,
                                const std::string& path) {
  venti::ArchivedFile top;
  std::optional<venti::ArchivedFile> links;
  std::vector<std::pair<venti::BlockType, base::Bytes>> blocks;
  bool has_links = false;
  bool has_gaps = false;
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    has_gaps = read_counter(transaction, Counter::missing_from_venti) > 0;
    const NodePointer node = tree.resolve(space, path);
    if (!node || !node->is_directory()) {
      base::fail(base::ErrorKind::not_found, "{} is not a directory of this file system", path);
    }
    ArchivedForm form(space);
    top = archived_directory(space, tree, node, form);
    top.info.qid_space = venti::QidSpace{0, space.super().next_qid};
    const bool may_have_links = space.transaction().is_version_2();
    const NodePointer own = may_have_links ? tree.links_of(space, node) : nullptr;
    has_links = top.info.holds_links || (own && tree.is_root(*node));
    const bool is_in_tree = node->snapshot_qid != 0 || !node->read_only;
    links.reset();
    if (has_links && own && is_in_tree) {
      links = archived_directory(space, tree, own, form);
    }
    blocks = std::move(form.blocks);
  });
  const uint64_t disconnects = venti.statistics().disconnects;
  for (const auto& [type, bytes] : blocks) {
    venti.write(type, bytes);
  }
  const uint32_t block_size = volume.layout().block_size();
  if (has_links) {
    top = venti::write_plain_view(venti, top, links, block_size);
  }
  const venti::Root root = write_triple(venti, top, block_size);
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
