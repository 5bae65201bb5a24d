#include "fossil/transfer/tree_sender.h"

#include <utility>

#include "base/acl.h"
#include "fossil/transfer/remote_directory.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

// A file that has been made private must not stay open in the copy.
bool is_unchanged(const struct stat& file, const ninep::Attributes& copy) {
  const bool has_same_size =
      S_ISDIR(file.st_mode) || static_cast<uint64_t>(file.st_size) == copy.size;
  return has_same_size && timestamp_from_host(file.st_mtim) == copy.mtime &&
         file.st_mode == copy.mode && file.st_uid == copy.uid && file.st_gid == copy.gid;
}

// Nor must one whose ACL has changed, or that is no longer linked to another.
bool is_unchanged(const LocalFile& file, const RemotePosixFile& directory, const std::string& name,
                  const ninep::Attributes& copy) {
  if (!is_unchanged(file.status, copy) || (file.status.st_nlink == 1 && copy.links > 1)) {
    return false;
  }
  try {
    const base::AttributeValues own =
        base::read_extended_attributes(file.directory.descriptor(), file.name, file.is_operand());
    return copy.lacks_extended_attributes ? own.empty()
                                          : own == directory.walk(name).extended_attributes();
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    return false;
  }
}

}  // namespace

void TreeSender::copy_tree(const LocalFile& top, const Receiver& parent, const std::string& name) {
  const std::optional<RemotePosixFile::Found> old = parent.directory.find(name);
  copy(top, parent, name, old ? Known(old->attributes) : std::nullopt);
  while (!levels_.empty()) {
    Level& level = *levels_.back();
    path_.resize(level.path_length);
    if (level.next == level.names.size()) {
      send_gathered();
      queue_.then([this, left = levels_.back(), path = path_] {
        transfer_.attempt(path, [&] { leave(*left, path); });
      });
      levels_.pop_back();
      continue;
    }
    const std::string& child = level.names[level.next++];
    path_ += "/" + child;
    transfer_.attempt(path_, [&] { copy_child(level, child); });
  }
  queue_.finish();
}

void TreeSender::copy_child(Level& level, const std::string& name) {
  LocalFile file{level.opened, name};
  if (!file.examine()) {
    base::fail_system("cannot examine", path_);
  }
  const auto old = level.existing.find(name);
  if (server_files_.has(level.opened, name, file.status)) {
    transfer_.progress().report(venti::ServerFiles::warning_for(path_));
  } else if (old != level.existing.end()) {
    // Few files are listed without attributes.
    const bool must_ask = !old->second && unchanged_ == Unchanged::are_skipped;
    copy(file, level.copy, name,
         must_ask ? level.copy.directory.look_up(name).attributes : old->second);
  } else if (!try_batch(level, file)) {
    copy(file, level.copy, name, std::nullopt);
  }
}

bool TreeSender::try_batch(const Level& level, const LocalFile& file) {
  if (level.copy.gives_acl || !level.copy.directory.is_extended() || !fits_a_batch(file.status)) {
    return false;
  }
  while (!gathered_.size.try_add(file.status.st_size)) {
    send_gathered();
  }
  gathered_.files.push_back(file);
  return true;
}

void TreeSender::copy(const LocalFile& file, const Receiver& parent, const std::string& name,
                      const Known& old) {
  const struct stat& status = file.status;
  if (S_ISDIR(status.st_mode)) {
    enter(file, parent, name);
    return;
  }
  const bool is_skipped = unchanged_ == Unchanged::are_skipped && old &&
                          is_unchanged(file, parent.directory, name, *old);
  const auto link = [&](const std::string& earlier_path) {
    const Level& top = *levels_.front();
    const RemotePosixFile earlier = top.copy.directory.walk(earlier_path.substr(top.path_length));
    if (!old || old->qid.path != earlier.qid().path) {
      place_link(parent.directory, name, earlier);
    }
    transfer_.progress().advance(status.st_size);
  };
  const HardLinks::File linked{{status.st_dev, status.st_ino},
                               status.st_nlink,
                               static_cast<uint64_t>(status.st_size),
                               timestamp_from_host(status.st_mtim)};
  links_.link_or_copy(linked, path_, link, [&] {
    if (is_skipped) {
      transfer_.progress().advance(status.st_size);
    } else {
      FileSender(transfer_, path_).copy_file(file, parent, name);
    }
  });
}

void TreeSender::enter(LocalFile source, const Receiver& parent, const std::string& name) {
  if (top_) {
    require_not_itself(source.status, *top_);
  }
  const base::HostDirectory opened = source.enter();
  std::vector<std::string> names = opened.list();
  FileSender(transfer_, path_).read_extended(source, opened.descriptor(), "");
  const bool is_in_new = !levels_.empty() && levels_.back()->is_new;
  auto [copy, is_new] = is_in_new ? make_directory(parent.directory, name, 0700)
                                  : ensure_directory(parent.directory, name, 0700);
  if (is_new && parent.gives_acl) {
    drop_remote_attribute(copy.file, base::kDefaultAcl);
  }
  const bool may_have_attributes = !is_new && !copy.attributes.lacks_extended_attributes;
  const bool gives_acl = may_have_attributes && has_remote_attribute(copy.file, base::kDefaultAcl);
  // Merging into /active itself must not change who may use it.
  const bool takes_attributes =
      top_ || parent.directory.walk("..").qid().path != parent.directory.qid().path;
  top_ = top_.value_or(copy.attributes);
  Level level{std::move(source), opened,
              std::move(names),  {std::move(copy.file), gives_acl},
              path_.size(),      may_have_attributes || parent.gives_acl,
              takes_attributes,  is_new};
  if (!is_new) {
    level.existing = list_what_can_be(level.copy.directory);
  }
  send_gathered();
  levels_.push_back(std::make_shared<Level>(std::move(level)));
}

void TreeSender::send_gathered() {
  if (gathered_.files.empty()) {
    return;
  }
  const std::shared_ptr<Level> level = levels_.back();
  const auto batch = std::make_shared<Batch>(std::exchange(gathered_, {}));
  queue_.add([batch, level] { batch->is_sent = send_batch(batch->files, level->copy.directory); },
             [this, batch, level, path = path_.substr(0, level->path_length)] {
               settle(*batch, *level, path);
             });
}

void TreeSender::settle(const Batch& batch, const Level& level, const std::string& path) {
  for (size_t i = 0; i < batch.files.size(); ++i) {
    const LocalFile& file = batch.files[i];
    if (i < batch.is_sent.size() && batch.is_sent[i]) {
      transfer_.progress().advance(file.status.st_size);
      continue;
    }
    const std::string own = path + "/" + file.name;
    transfer_.attempt(own,
                      [&] { FileSender(transfer_, own).copy_file(file, level.copy, file.name); });
  }
}

void TreeSender::leave(const Level& level, const std::string& path) {
  if (!level.takes_attributes) {
    return;
  }
  const bool may_be_skipped = unchanged_ == Unchanged::are_skipped && !level.is_new &&
                              !level.may_have_acl && level.source.extended.empty();
  if (!may_be_skipped || !is_unchanged(level.source.status, level.copy.directory.attributes())) {
    FileSender(transfer_, path).finish(level.source, level.copy.directory, level.may_have_acl);
  }
}

}  // namespace fossil
