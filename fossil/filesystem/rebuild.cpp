#include "fossil/filesystem/rebuild.h"

#include "fossil/tree/leaf_run.h"
#include "venti/archive/stream_reader.h"

namespace fossil {
namespace {

constexpr size_t kDirectoriesAtOnce = 64;
constexpr uint64_t kBytesCopiedAtOnce = 512 * base::kKiB;

struct Unbuilt {
  venti::ArchivedFile archived;
  NodePointer node;
  std::string path;
};

// As long as `original`, and all a hole.
Entry hollow(Entry original) {
  original.score = venti::kZeroScore;
  original.tag = Tag::none;
  return original;
}

void copy_run(Space& space, const LeafRun& run, uint64_t first, Stream& to) {
  for (const Pointer& leaf : run.leaves) {
    if (leaf.address()) {
      space.want(leaf, true);
    }
  }
  space.transaction().load_wanted();
  const Entry shape = to.entry();
  for (uint64_t index = first; index < first + run.leaves.size(); ++index) {
    const Pointer& leaf = run.leaves[index - first];
    const uint64_t offset = index * shape.data_size;
    if (leaf.address()) {
      to.write(offset,
               space.read(leaf).first(std::min<uint64_t>(shape.data_size, shape.size - offset)));
    } else {
      to.share_leaves(index, {leaf.score});
    }
  }
}

}  // namespace

NodePointer Rebuilder::make(Space& space, const NodePointer& directory, venti::DirEntry info,
                            Entry content) {
  // A snapshot's own directory lacks the right that its owner had.
  if (info.has(venti::kModeSnapshot)) {
    info.mode = info.source_mode.value_or(info.mode | 0200) & ~venti::kModeSnapshot;
    info.mode |= venti::kModeDirectory;
    erase_notes(info.posix.attributes);
  }
  info.source_mode.reset();
  info.qid_space.reset();
  info.previous_root.reset();
  info.metadata = {};
  info.posix.links = 0;
  info.needs_version_2 = false;
  if (info.is_directory() || content.size == 0) {
    return tree_.create(space, directory, std::move(info)).node;
  }
  content.no_archive = info.has(venti::kModeTemporary);
  return tree_.graft(space, directory, std::move(info), content, {}).node;
}

bool Rebuilder::link_if_known(const LinkKey& key, const NodePointer& directory,
                              const std::string& name) {
  const auto first = first_names_.find(key);
  if (first == first_names_.end()) {
    return false;
  }
  transact_([&](Space& space) { tree_.link(space, first->second, directory, name); });
  return true;
}

NodePointer Rebuilder::copy(const NodePointer& from, const NodePointer& directory,
                            const std::string& name) {
  NodePointer top = copy_one(from, directory, name);
  for (std::vector<std::pair<NodePointer, NodePointer>> pending{{from, top}}; !pending.empty();) {
    const auto [original, made] = std::move(pending.back());
    pending.pop_back();
    std::optional<FileTree::Children> children(std::in_place);
    for (uint32_t block = 0; original->is_directory() && children; ++block) {
      transact_([&, &source = original](Space& space) {
        children = tree_.children_in_block(space, source, block);
      });
      for (const auto& [child_name, child] : children.value_or(FileTree::Children())) {
        NodePointer copied = copy_one(child, made, child_name);
        if (child->is_directory()) {
          pending.emplace_back(child, std::move(copied));
        }
      }
    }
  }
  return top;
}

NodePointer Rebuilder::copy_one(const NodePointer& from, const NodePointer& directory,
                                const std::string& name) {
  FileStatus status;
  transact_([&](Space& space) {
    from->require_not_lost();
    status = tree_.status(space, from);
    if (status.entry.more_attributes) {
      status.entry.posix.attributes = tree_.attributes(space, from);
    }
  });
  status.entry.name = name;
  const LinkKey key{status.identity, venti::kZeroScore};
  if (link_if_known(key, directory, name)) {
    return first_names_.at(key);
  }
  NodePointer made;
  bool is_shared = false;
  transact_([&](Space& space) {
    const Entry content = from->content->open(space).entry();
    is_shared = !content.is_local();
    made = make(space, directory, status.entry, is_shared ? content : hollow(content));
  });
  if (status.name_count > 1) {
    first_names_[key] = made;
  }
  if (!is_shared && !from->is_directory()) {
    copy_leaves(*from, *made);
  }
  return made;
}

void Rebuilder::copy_leaves(const Node& from, const Node& to) {
  bool is_done = false;
  for (uint64_t first = 0, next = 0; !is_done; first = next) {
    transact_([&](Space& space) {
      const Entry original = from.content->open(space).entry();
      const LeafRun run = run_from(space, original, first, kBytesCopiedAtOnce / original.data_size);
      if (run.damage) {
        throw base::Error(*run.damage);
      }
      if (original.size > 0) {
        to.content->update(space, [&](Stream& stream) { copy_run(space, run, first, stream); });
      }
      next = run.end;
      is_done = next >= original.block_count();
    });
  }
}

NodePointer Rebuilder::copy(venti::Store& venti, venti::ArchivedFile from,
                            const NodePointer& directory, const std::string& name, base::Log& log) {
  require_legal_name(name);
  from.info.name = name;
  NodePointer top = copy_one(venti, from, directory);
  if (from.info.is_directory()) {
    fill(venti, from, top, log);
  }
  return top;
}

NodePointer Rebuilder::copy_one(venti::Store& venti, const venti::ArchivedFile& from,
                                const NodePointer& directory) {
  if (from.info.is_stub) {
    base::fail(base::ErrorKind::damaged, "cannot restore {}: it is a hard link to a lost file",
               from.info.name);
  }
  const LinkKey key{from.info.qid, from.content.score};
  if (from.info.posix.links > 1 && link_if_known(key, directory, from.info.name)) {
    return first_names_.at(key);
  }
  venti::DirEntry info = from.info;
  info.posix.attributes = venti::read_attributes(venti, from);
  NodePointer made;
  bool fits = true;
  transact_([&](Space& space) {
    fits = from.info.is_directory() ||
           std::max(from.content.data_size, from.content.pointer_size) <= space.block_size();
    made = make(space, directory, info, fits ? Entry{from.content} : Entry());
  });
  if (from.info.posix.links > 1 && !from.info.is_directory()) {
    first_names_[key] = made;
  }
  if (fits) {
    return made;
  }
  const auto change = [&](const std::function<void(Stream&)>& step) {
    transact_([&](Space& space) { made->content->update(space, step); });
  };
  venti::StreamReader reader(venti, {from.content});
  while (const std::optional<venti::Extent> extent = reader.next(0)) {
    change([&](Stream& stream) { stream.write(extent->offset, extent->bytes); });
  }
  change([&](Stream& stream) { stream.resize(from.content.size); });
  return made;
}

void Rebuilder::fill(venti::Store& venti, const venti::ArchivedFile& from,
                     const NodePointer& directory, base::Log& log) {
  for (std::vector<Unbuilt> pending{{from, directory, "."}}; !pending.empty();) {
    const size_t count = std::min(pending.size(), kDirectoriesAtOnce);
    const std::vector<Unbuilt> batch(pending.end() - static_cast<ptrdiff_t>(count), pending.end());
    pending.resize(pending.size() - count);
    std::vector<venti::ArchivedFile> directories;
    std::ranges::transform(batch, std::back_inserter(directories), &Unbuilt::archived);
    const std::vector<venti::Listing> listings = venti::list_directories(venti, directories);
    for (size_t i = 0; i < count; ++i) {
      if (!listings[i].errors.empty()) {
        const base::Error& error = listings[i].errors[0];
        base::fail(error.kind(), "cannot restore {}: {}", batch[i].path, error.what());
      }
      for (const venti::ArchivedFile& file : listings[i].files) {
        const std::string path = batch[i].path + "/" + file.info.name;
        if (!is_reachable_name(file.info.name)) {
          log.warning(fmt::format("left out {}: no file can have that name", path));
        } else if (NodePointer node = copy_one(venti, file, batch[i].node);
                   file.info.is_directory()) {
          pending.push_back({file, std::move(node), path});
        }
      }
    }
  }
}

}  // namespace fossil
