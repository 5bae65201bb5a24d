#include "fossil/transfer/copy_in.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "base/acl.h"
#include "base/error.h"
#include "base/extended_attributes.h"
#include "base/file_attributes.h"
#include "base/holes.h"
#include "base/host_directory.h"
#include "base/host_file.h"
#include "base/interruption.h"
#include "base/text.h"
#include "fossil/transfer/hard_links.h"
#include "fossil/transfer/remote_directory.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

// One of the host's files, named from a directory so that paths of any length work.
struct LocalFile {
  base::HostDirectory directory;
  std::string name;
  struct stat status{};
  base::AttributeValues extended{};

  // A link that the user names is followed; one within a tree is copied.
  bool is_operand() const { return directory.descriptor() == AT_FDCWD; }

  bool examine() {
    return ::fstatat(directory.descriptor(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0;
  }

  base::Descriptor open(int flags, const std::string& path) const {
    flags |= O_RDONLY | O_CLOEXEC | (is_operand() ? 0 : O_NOFOLLOW);
    base::Descriptor opened(::openat(directory.descriptor(), name.c_str(), flags));
    if (!opened.valid()) {
      base::fail_system("cannot open", path);
    }
    return opened;
  }

  base::HostDirectory enter() const {
    return is_operand() ? base::HostDirectory::open(name) : directory.enter(name);
  }
};

// A directory of the server that copies are made in.
struct Receiver {
  RemotePosixFile directory;
  bool gives_acl = false;  // To its new files, as it has a default one.
};

bool has_remote_attribute(const RemotePosixFile& file, const char* name) {
  const std::vector<std::string> names = file.extended_attribute_names();
  return std::ranges::find(names, name) != names.end();
}

void drop_remote_attribute(const RemotePosixFile& file, const char* name) {
  if (has_remote_attribute(file, name)) {
    file.remove_extended_attribute(name);
  }
}

base::Timestamp timestamp_from_host(const timespec& time) {
  return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec)};
}

ninep::AttributeChange attributes_from(const LocalFile& file) {
  const struct stat& status = file.status;
  return {.permissions = base::mode_without_acl(status.st_mode & ~S_IFMT, file.extended),
          .uid = status.st_uid,
          .gid = status.st_gid,
          .atime = ninep::TimeChange{timestamp_from_host(status.st_atim)},
          .mtime = ninep::TimeChange{timestamp_from_host(status.st_mtim)}};
}

class InwardCopier {
 public:
  InwardCopier(Transfer& transfer, const venti::ServerFiles& server_files, std::string path)
      : transfer_(transfer), server_files_(server_files), path_(std::move(path)) {}

  void copy_tree(const LocalFile& top, const Receiver& parent, const std::string& name) {
    copy(top, parent, name);
    while (!levels_.empty()) {
      Level& level = levels_.back();
      path_.resize(level.path_length);
      if (level.next == level.names.size()) {
        transfer_.attempt(path_, [&] { leave(level); });
        levels_.pop_back();
        continue;
      }
      const std::string& child = level.names[level.next++];
      path_ += "/" + child;
      transfer_.attempt(path_, [&] { copy_child(level, child); });
    }
  }

  // From where `descriptor` stands to its end.
  void copy_content(int descriptor, const LocalFile& file, const Receiver& parent,
                    const std::string& name) {
    const auto fill = [&](const RemotePosixFile& copy) {
      finish(file, copy, parent.gives_acl, write_content(descriptor, copy));
    };
    place_file(parent.directory, {name, S_IFREG | 0600, file.status.st_gid}, fill);
  }

 private:
  // A directory that is being copied.
  struct Level {
    LocalFile source;
    base::HostDirectory opened;
    std::vector<std::string> names;
    Receiver copy;
    size_t path_length = 0;
    bool may_have_acl = false;
    bool takes_attributes = true;
    size_t next = 0;
  };

  void copy_child(const Level& level, const std::string& name) {
    LocalFile file{level.opened, name};
    if (!file.examine()) {
      base::fail_system("cannot examine", path_);
    }
    if (server_files_.has(level.opened, name, file.status)) {
      transfer_.progress().report(venti::ServerFiles::warning_for(path_));
    } else {
      copy(file, level.copy, name);
    }
  }

  void copy(const LocalFile& file, const Receiver& parent, const std::string& name) {
    const struct stat& status = file.status;
    if (S_ISDIR(status.st_mode)) {
      enter(file, parent, name);
      return;
    }
    const auto link = [&](const std::string& earlier_path) {
      const Level& top = levels_.front();
      place_link(parent.directory, name,
                 top.copy.directory.walk(earlier_path.substr(top.path_length)));
      transfer_.progress().advance(status.st_size);
    };
    const HardLinks::File linked{{status.st_dev, status.st_ino},
                                 status.st_nlink,
                                 static_cast<uint64_t>(status.st_size),
                                 timestamp_from_host(status.st_mtim)};
    links_.link_or_copy(linked, path_, link, [&] { copy_file(file, parent, name); });
  }

  void copy_file(LocalFile file, const Receiver& parent, const std::string& name) {
    const mode_t type = file.status.st_mode & S_IFMT;
    if (type == S_IFREG) {
      const base::Descriptor opened = file.open(O_NONBLOCK, path_);
      file.status = base::regular_file_status(opened.get(), path_);
      read_extended(file, opened.get(), "");
      copy_content(opened.get(), file, parent, name);
      return;
    }
    const int directory = file.directory.descriptor();
    const std::string target = type == S_IFLNK ? base::read_link(directory, file.name, path_) : "";
    read_extended(file, directory, file.name);
    place_file(parent.directory,
               {name, type | 0600, file.status.st_gid, target, file.status.st_rdev},
               [&](const RemotePosixFile& copy) { finish(file, copy, parent.gives_acl); });
  }

  // Returns the length.
  uint64_t write_content(int descriptor, const RemotePosixFile& copy) {
    struct stat before{};
    const bool is_regular = ::fstat(descriptor, &before) == 0 && S_ISREG(before.st_mode);
    const bool skips_holes = base::has_holes(before) && ::lseek(descriptor, 0, SEEK_CUR) == 0;
    FileProgress progress(transfer_.progress());
    const auto write = [&](uint64_t offset, base::ByteView bytes) {
      base::throw_if_interrupted();
      copy.write(offset, base::without_trailing_zeros(bytes));
      progress.reach(offset + bytes.size());
    };
    const uint64_t size =
        base::read_pieces(descriptor, {transfer_.buffer(), skips_holes}, path_, write);
    if (is_regular && base::has_changed(before, base::regular_file_status(descriptor, path_))) {
      transfer_.note_change(path_);
    }
    return size;
  }

  // Attributes that cannot be read do not cost the file. One of them may have kept somebody out.
  void read_extended(LocalFile& file, int directory, const std::string& name) {
    const mode_t mode = file.status.st_mode;
    file.status.st_mode &= ~(S_IRWXG | S_IRWXO);
    transfer_.attempt(path_ + " (extended attributes)", [&] {
      file.extended = base::read_extended_attributes(directory, name, file.is_operand());
      file.status.st_mode = mode;
    });
  }

  void set_extended(const RemotePosixFile& copy, const std::string& name,
                    const std::string& value) {
    transfer_.attempt(fmt::format("{} (attribute {})", path_, name),
                      [&] { copy.set_extended_attribute(name, value); });
  }

  // A change of owner would remove capabilities. The ACL widens a mode that is safe without it, in
  // case it is refused.
  static bool comes_last(const std::string& attribute) {
    return attribute == base::kAccessAcl || attribute == base::kCapabilityAttribute;
  }

  void finish(const LocalFile& file, const RemotePosixFile& copy, bool may_have_acl,
              std::optional<uint64_t> size = std::nullopt) {
    const auto set_all = [&](bool last) {
      for (const auto& [name, value] : file.extended) {
        if (comes_last(name) == last) {
          set_extended(copy, name, value);
        }
      }
    };
    if (may_have_acl) {
      drop_remote_attribute(copy, base::kAccessAcl);
    }
    set_all(false);
    ninep::AttributeChange attributes = attributes_from(file);
    attributes.size = size;
    copy.change_attributes(attributes);
    set_all(true);
  }

  void enter(LocalFile source, const Receiver& parent, const std::string& name) {
    if (top_) {
      require_not_itself(source.status, *top_);
    }
    const base::HostDirectory opened = source.enter();
    std::vector<std::string> names = opened.list();
    read_extended(source, opened.descriptor(), "");
    auto [copy, is_new] = ensure_directory(parent.directory, name, 0700);
    if (is_new && parent.gives_acl) {
      drop_remote_attribute(copy, base::kDefaultAcl);
    }
    const bool gives_acl = !is_new && has_remote_attribute(copy, base::kDefaultAcl);
    // Merging into /active itself must not change who may use it.
    const bool takes_attributes =
        top_ || parent.directory.walk("..").qid().path != parent.directory.qid().path;
    if (!top_) {
      top_ = copy.attributes();
    }
    levels_.push_back({std::move(source),
                       opened,
                       std::move(names),
                       {std::move(copy), gives_acl},
                       path_.size(),
                       !is_new || parent.gives_acl,
                       takes_attributes});
  }

  void leave(const Level& level) {
    if (level.takes_attributes) {
      finish(level.source, level.copy.directory, level.may_have_acl);
    }
  }

  Transfer& transfer_;
  const venti::ServerFiles& server_files_;
  HardLinks links_{transfer_};
  std::string path_;  // Of the file in hand.
  std::deque<Level> levels_;
  std::optional<ninep::Attributes> top_;  // Of the copy.
};

uint64_t total_size(const LocalFile& top, const venti::ServerFiles& server_files) {
  uint64_t total = 0;
  std::vector<LocalFile> waiting{top};
  while (!waiting.empty()) {
    const LocalFile file = std::move(waiting.back());
    waiting.pop_back();
    if (!S_ISDIR(file.status.st_mode)) {
      total += S_ISREG(file.status.st_mode) ? file.status.st_size : 0;
      continue;
    }
    try {
      const base::HostDirectory directory = file.enter();
      for (const std::string& name : directory.list()) {
        LocalFile child{directory, name};
        if (child.examine() && !server_files.has(directory, name, child.status)) {
          waiting.push_back(std::move(child));
        }
      }
    } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the copy itself will report it.
    }
  }
  return total;
}

// The elements of the copy's path.
std::vector<std::string> destination(const LocalFile& source, const RemotePosixFile& root,
                                     const std::string& path) {
  std::vector<std::string> names = base::split_path(path);
  const std::optional<RemotePosixFile> existing = find_remote(root, path);
  const bool is_directory = existing && existing->qid().is_directory();
  if (names.empty() || path.ends_with('/') || (is_directory && !S_ISDIR(source.status.st_mode))) {
    if (source.name == "-") {
      base::fail(base::ErrorKind::is_directory, "is a directory; give the file a name");
    }
    if (const std::string name = last_element(source.name); !name.empty()) {
      names.push_back(name);
    }
  }
  if (names.empty() || (names[0] != "active" && !find_remote(root, names[0]))) {
    base::fail(base::ErrorKind::read_only, "files go under /active, as in /active/NAME");
  }
  return names;
}

}  // namespace

void copy_in(Transfer& transfer, const std::string& local, const RemotePosixFile& root,
             const std::string& path, const venti::ServerFiles& server_files) {
  LocalFile source{{}, local};
  if (local == "-") {
    source.status.st_mode = S_IFIFO | 0644;
    source.status.st_uid = ::geteuid();
    source.status.st_gid = ::getegid();
    std::timespec_get(&source.status.st_mtim, TIME_UTC);
    source.status.st_atim = source.status.st_mtim;
  } else if (::stat(local.c_str(), &source.status) != 0) {
    base::fail_system("cannot read", local);
  } else if (server_files.has_file(source.status)) {
    transfer.progress().report(venti::ServerFiles::warning_for(local));
    return;
  } else if (transfer.progress().is_shown()) {
    transfer.progress().set_total(total_size(source, server_files));
  }
  transfer.attempt(path, [&] {
    const std::vector<std::string> names = destination(source, root, path);
    Receiver parent{root.walk("")};
    for (const std::string& name : std::span(names).first(names.size() - 1)) {
      parent.directory = ensure_directory(parent.directory, name, 0775).directory;
    }
    parent.gives_acl = has_remote_attribute(parent.directory, base::kDefaultAcl);
    InwardCopier copier(transfer, server_files, local);
    if (local == "-") {
      copier.copy_content(STDIN_FILENO, source, parent, names.back());
    } else if (S_ISFIFO(source.status.st_mode)) {
      copier.copy_content(source.open(0, local).get(), source, parent, names.back());
    } else {
      copier.copy_tree(source, parent, names.back());
    }
  });
  RemotePosixFile opened = root.walk("");
  opened.open({.read = true});
  opened.sync();
}

}  // namespace fossil
