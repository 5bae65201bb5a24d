// The operations that only look. Those that change something are in files_changing.cpp.
#include "fossil/file/files.h"

#include <algorithm>

#include "fossil/file/read_ahead.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

constexpr uint64_t kReadAheadBlocks = 256;
constexpr uint64_t kEmptyBlocksPerStep = 64;

// Other writers may use up the room that this one has made.
constexpr unsigned kAttemptsWhenFull = 16;

// Set in a cursor once the listing has passed over something that cannot be read.
constexpr uint64_t kPassedDamage = uint64_t{1} << 62;

// A cursor is a metadata block and a slot, so it stays good while files come and go.
uint64_t make_cursor(uint64_t block, uint64_t slot) {
  return (block << 32) + slot;
}

void copy_out(const std::vector<Block>& leaves, uint64_t leaf_size, uint64_t skip,
              base::MutableByteView buffer) {
  for (const Block& leaf : leaves) {
    const base::MutableByteView part = buffer.first(std::min(buffer.size(), leaf_size - skip));
    if (leaf.empty()) {
      std::ranges::fill(part, 0);
    } else {
      base::copy_bytes(leaf.view().subspan(skip, part.size()), part);
    }
    buffer = buffer.subspan(part.size());
    skip = 0;
  }
}

}  // namespace

Files::Found Files::root(base::Wait wait) {
  Found found;
  run(wait, Claim::ordinary, [&](Space& space) {
    const NodePointer& node = tree_.root(space);
    found = {{node}, tree_.status(space, node)};
  });
  return found;
}

Files::Found Files::walk(base::Wait wait, const User& user, const Handle& directory,
                         std::string_view name, const Node* top) {
  Found found;
  run(wait, Claim::ordinary, [&](Space& space) {
    const NodePointer& node = directory.node;
    node->require_directory();
    if (name == ".." || name == ".") {
      const bool stays = name == "." || node.get() == top || tree_.is_root(*node);
      const NodePointer& target = stays ? node : node->parent;
      // Somebody may have moved the directory away.
      if (!stays && top != nullptr && !target->is_within(*top)) {
        deny();
      }
      found = {{target}, tree_.status(space, target)};
      return;
    }
    std::optional<Found> child = find_child(space, user, node, name);
    if (!child) {
      base::fail(base::ErrorKind::not_found, "file does not exist");
    }
    found = std::move(*child);
  });
  return found;
}

std::optional<Files::Found> Files::find(base::Wait wait, const User& user, const Handle& directory,
                                        std::string_view name) {
  std::optional<Found> found;
  run(wait, Claim::ordinary,
      [&](Space& space) { found = find_child(space, user, directory.node, name); });
  return found;
}

std::optional<Files::Found> Files::find_child(Space& space, const User& user,
                                              const NodePointer& directory, std::string_view name) {
  require_access(user, tree_.status(space, directory).entry, kMayExecute);
  std::optional<FileTree::File> file =
      name == venti::kLinksName ? std::nullopt : tree_.find(space, directory, name);
  if (file) {
    return Found{{std::move(file->node)}, std::move(file->status)};
  }
  // Old data may have longer names than new files can, so this comes second.
  if (is_reachable_name(name)) {
    require_legal_name(name);
  }
  return std::nullopt;
}

FileStatus Files::status(base::Wait wait, const Handle& file) {
  FileStatus status;
  run(wait, Claim::ordinary, [&](Space& space) { status = tree_.status(space, file.node); });
  return status;
}

std::string Files::path(const Handle& file) {
  std::string path;
  volume_.run_unsynced([&](Transaction& /*transaction*/) {
    path.clear();
    for (const Node* node = file.node.get(); !tree_.is_root(*node); node = node->parent.get()) {
      path.insert(0, "/" + node->name);
    }
  });
  return path.empty() ? "/" : path;
}

std::vector<Files::Listed> Files::list(base::Wait wait, const Handle& directory, uint64_t cursor) {
  std::optional<base::Error> damage;
  uint64_t flag = cursor & kPassedDamage;
  uint64_t block = (cursor - flag) >> 32;
  for (uint64_t slot = cursor & UINT32_MAX;; ++block, slot = 0) {
    std::optional<std::vector<FileStatus>> files =
        list_block(wait, directory.node, block, slot, damage);
    flag = damage ? kPassedDamage : flag;
    if (!files && flag != 0) {
      throw damage.value_or(
          base::Error(base::ErrorKind::damaged, "some of its files cannot be read"));
    }
    if (!files) {
      return {};
    }
    std::vector<Listed> listed;
    listed.reserve(files->size());
    for (FileStatus& status : *files) {
      const uint64_t next = make_cursor(block, status.entry.content.index) + 1 + flag;
      listed.push_back({std::move(status), next});
    }
    if (!listed.empty()) {
      return listed;
    }
    if (wait == base::Wait::no &&
        block - ((cursor & ~kPassedDamage) >> 32) == kEmptyBlocksPerStep) {
      throw base::WouldWait();
    }
  }
}

// Nothing past the last block.
std::optional<std::vector<FileStatus>> Files::list_block(base::Wait wait,
                                                         const NodePointer& directory,
                                                         uint64_t block, uint64_t first_slot,
                                                         std::optional<base::Error>& damage) {
  std::optional<BlockListing> listing;
  const auto take = [&](Space& space) {
    directory->require_directory();
    listing.reset();
    if (block < directory->metadata->open(space).entry().block_count()) {
      listing.emplace(space, *directory, block, first_slot);
    }
  };
  run(wait, Claim::ordinary, take);
  std::vector<FileStatus> files = listing ? listing->decode() : std::vector<FileStatus>();
  // A stub can be followed only in the transaction that has found it.
  if (std::ranges::any_of(files, [](const FileStatus& file) { return file.entry.is_stub; })) {
    run(wait, Claim::ordinary, [&](Space& space) {
      take(space);
      files = listing ? listing->decode() : std::vector<FileStatus>();
      for (FileStatus& file : files) {
        tree_.follow_stub(space, directory, block, file);
      }
    });
  }
  if (!listing) {
    return std::nullopt;
  }
  damage = listing->damage ? listing->damage : damage;
  return files;
}

size_t Files::read(base::Wait wait, const Handle& file, uint64_t offset,
                   base::MutableByteView buffer) {
  const bool in_order = file.opening && file.opening->next_offset == offset;
  const uint64_t window = in_order ? std::min(kReadAheadBlocks, volume_.cache_blocks() / 8) : 0;
  std::vector<Block> leaves;
  uint64_t leaf_size = 1;
  size_t count = 0;
  run(wait, Claim::ordinary, [&](Space& space) {
    file.node->require_not_directory();
    file.node->require_not_lost();
    file.renew_lease(clock_.now_seconds());
    const Stream stream = file.node->content->open(space);
    leaf_size = stream.entry().data_size;
    count = std::min(buffer.size(), stream.entry().size - std::min(offset, stream.entry().size));
    if (count > 0 && offset == 0) {
      read_ahead_across_files(space, *file.node, stream.entry(), window / 2);
    }
    if (count > 0) {
      const uint64_t first = offset / leaf_size;
      const uint64_t needed = base::divide_up(offset + count, leaf_size) - first;
      leaves = stream.load_leaves(first, needed, window - std::min(window, needed));
    }
  });
  copy_out(leaves, leaf_size, offset % leaf_size, buffer.first(count));
  if (file.opening) {
    file.opening->next_offset = offset + count;
  }
  return count;
}

uint32_t Files::used_blocks(base::Wait wait) {
  uint32_t used = 0;
  volume_.run(wait, [&](Transaction& transaction) {
    used = read_counter(transaction, Counter::used_blocks);
  });
  return used;
}

void Files::run(base::Wait wait, Claim claim, const std::function<void(Space&)>& body) {
  for (unsigned attempt = 1;; ++attempt) {
    try {
      volume_.run(wait, [&](Transaction& transaction) {
        Space space(transaction, claim);
        body(space);
      });
      return;
    } catch (const base::Error& error) {
      if (error.kind() != base::ErrorKind::no_space) {
        throw;
      }
      if (wait == base::Wait::no) {
        throw base::WouldWait();
      }
      if (attempt == kAttemptsWhenFull || !make_room_()) {
        throw;
      }
    }
  }
}

}  // namespace fossil
