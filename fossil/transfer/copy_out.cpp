#include "fossil/transfer/copy_out.h"

#include <sys/stat.h>

#include <deque>
#include <filesystem>
#include <list>
#include <optional>
#include <span>
#include <vector>

#include "base/error.h"
#include "base/target_directory.h"
#include "fossil/transfer/hard_links.h"

namespace fossil {
namespace {

using ninep::RemotePosixFile;

uint64_t total_size(const RemotePosixFile& top) {
  uint64_t total = 0;
  std::vector<RemotePosixFile> directories;
  const auto count = [&](RemotePosixFile file) {
    if (file.qid().is_directory()) {
      directories.push_back(std::move(file));
    } else {
      total += file.attributes().size;
    }
  };
  count(top.walk(""));
  while (!directories.empty()) {
    const RemotePosixFile directory = std::move(directories.back());
    directories.pop_back();
    try {
      for (const RemotePosixFile::Entry& child : directory.list()) {
        count(directory.walk(child.name));
      }
    } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the copy itself will report it.
    }
  }
  return total;
}

bool is_plain(const RemotePosixFile::Entry& entry) {
  const std::optional<ninep::Attributes>& file = entry.attributes;
  return file && S_ISREG(file->mode) && file->links == 1 && file->lacks_extended_attributes &&
         file->size <= Batch::kLargestFile;
}

class OutwardCopier {
 public:
  OutwardCopier(Transfer& transfer, std::string path)
      : transfer_(transfer), path_(std::move(path)) {}

  void copy_as(RemotePosixFile file, const base::TargetDirectory& parent, const std::string& name) {
    const ninep::Attributes attributes = file.attributes();
    copy({std::move(file), attributes}, parent, name);
    copy_levels();
  }

  void copy_contents(RemotePosixFile directory, const base::TargetDirectory& target) {
    enter(std::move(directory), target, std::nullopt);
    copy_levels();
  }

 private:
  // A directory that is being copied.
  struct Level {
    RemotePosixFile source;
    base::TargetDirectory copy;
    std::optional<base::FileAttributes> attributes;
    size_t path_length = 0;
    std::vector<RemotePosixFile::Entry> children{};
    size_t next = 0;
    std::list<std::optional<base::Bytes>> fetched{};  // Of the children from `next` on.
  };

  void copy_levels() {
    while (!levels_.empty()) {
      Level& level = levels_.back();
      path_.resize(level.path_length);
      if (level.next == level.children.size()) {
        if (level.attributes) {
          transfer_.attempt(path_, [&] { level.copy.finish(*level.attributes); });
        }
        levels_.pop_back();
        continue;
      }
      if (level.fetched.empty()) {
        transfer_.attempt(path_, [&] { fetch_ahead(level); });
      }
      const RemotePosixFile::Entry& child = level.children[level.next++];
      path_ += path_.ends_with('/') ? child.name : "/" + child.name;
      transfer_.attempt(path_, [&] { copy_child(level, child); });
    }
  }

  // Reads the small files that come next, if any do.
  static void fetch_ahead(Level& level) {
    const auto rest = std::span(level.children).subspan(level.next);
    Batch batch;
    while (batch.count < rest.size() && !batch.is_full() && is_plain(rest[batch.count])) {
      batch.add(rest[batch.count].attributes->size);
    }
    if (batch.count > 0) {
      std::ranges::move(level.source.fetch_all(rest.first(batch.count)),
                        std::back_inserter(level.fetched));
    }
  }

  void copy_child(Level& level, const RemotePosixFile::Entry& child) {
    std::optional<base::Bytes> bytes;
    if (!level.fetched.empty()) {
      bytes = std::move(level.fetched.front());
      level.fetched.pop_front();
    }
    if (!bytes) {
      copy(level.source.look_up(child.name), level.copy, child.name);
      return;
    }
    level.copy.put_file(child.name, host_attributes(*child.attributes),
                        [&](const base::PlacedByteSink& sink) {
                          sink(0, *bytes);
                          return bytes->size();
                        });
    transfer_.progress().advance(bytes->size());
  }

  void enter(RemotePosixFile source, const base::TargetDirectory& copy,
             std::optional<base::FileAttributes> attributes) {
    if (levels_.empty()) {
      top_ = copy.status();
    }
    levels_.push_back({std::move(source), copy, std::move(attributes), path_.size()});
    Level& level = levels_.back();
    transfer_.attempt(path_, [&] { level.source.list_into(level.children); });
  }

  void copy(RemotePosixFile::Found source, const base::TargetDirectory& parent,
            const std::string& name) {
    RemotePosixFile& file = source.file;
    const ninep::Attributes& found = source.attributes;
    if (S_ISDIR(found.mode)) {
      if (top_) {
        require_not_itself(*top_, found);
      }
      const base::FileAttributes attributes = host_attributes(file, found);
      enter(std::move(file), parent.enter(name), attributes);
      return;
    }
    const auto link = [&](const std::string& earlier_path) {
      const Level& top = levels_.front();
      parent.put_link(name, top.copy, earlier_path.substr(top.path_length));
      transfer_.progress().advance(found.size);
    };
    links_.link_or_copy({{found.qid.path, found.generation}, found.links, found.size, found.mtime},
                        path_, link, [&] { copy_file(file, found, parent, name); });
  }

  void copy_file(RemotePosixFile& file, const ninep::Attributes& found,
                 const base::TargetDirectory& parent, const std::string& name) {
    const base::FileAttributes attributes = host_attributes(file, found);
    if (S_ISLNK(found.mode)) {
      parent.put_symlink(name, file.read_link(), attributes);
    } else if (!S_ISREG(found.mode)) {
      parent.put_special(name, found.mode & S_IFMT, found.device, attributes);
    } else {
      parent.put_file(name, attributes,
                      [&](const base::PlacedByteSink& sink) { return read(file, found, sink); });
    }
  }

  uint64_t read(RemotePosixFile& file, const ninep::Attributes& before,
                const base::PlacedByteSink& sink) {
    FileProgress progress(transfer_.progress());
    const uint64_t size =
        transfer_.read_data(file, before.size, [&](uint64_t offset, base::ByteView bytes) {
          sink(offset, bytes);
          progress.reach(offset + bytes.size());
        });
    progress.reach(size);
    const ninep::Attributes after = file.attributes();
    if (after.qid.version != before.qid.version || after.size != before.size ||
        after.mtime != before.mtime) {
      transfer_.note_change(path_);
    }
    return size;
  }

  // Its callbacks are for while `path_` names this file.
  base::FileAttributes host_attributes(const ninep::Attributes& found) {
    base::FileAttributes attributes{found.mode & ~S_IFMT, found.mtime, found.atime};
    attributes.owners = {found.uid, found.gid};
    attributes.on_narrowing = [this](const std::string& message) {
      transfer_.warn(path_, message);
    };
    attributes.on_loss = [this](const base::Error& error) {
      transfer_.attempt(path_, [&error] { throw base::Error(error); });
    };
    return attributes;
  }

  base::FileAttributes host_attributes(const RemotePosixFile& file,
                                       const ninep::Attributes& found) {
    base::FileAttributes attributes = host_attributes(found);
    if (found.lacks_extended_attributes) {
      return attributes;
    }
    // Attributes that cannot be read do not cost the file. One of them may have kept somebody out.
    attributes.mode &= ~(S_IRWXG | S_IRWXO);
    transfer_.attempt(path_ + " (extended attributes)", [&] {
      attributes.extended = file.extended_attributes();
      attributes.mode = found.mode & ~S_IFMT;
    });
    return attributes;
  }

  Transfer& transfer_;
  HardLinks links_{transfer_};
  std::string path_;  // Of the file in hand.
  std::deque<Level> levels_;
  std::optional<struct stat> top_;  // Of the copy.
};

// It would be replaced rather than written to, and may be /dev/stdout.
void require_no_stream(const std::string& local) {
  const std::filesystem::file_status status = std::filesystem::symlink_status(local);
  if (local == "-" || (exists(status) && !is_regular_file(status))) {
    base::fail(base::ErrorKind::exists,
               "{} is no regular file, and was left alone; fossilfs cat prints a file", local);
  }
}

}  // namespace

void copy_out(Transfer& transfer, const RemotePosixFile& root, const std::string& path,
              const std::string& local) {
  transfer.attempt(path, [&] {
    RemotePosixFile file = root.walk(path);
    if (transfer.progress().is_shown()) {
      transfer.progress().set_total(total_size(file));
    }
    OutwardCopier copier(transfer, path);
    const bool exists = std::filesystem::is_directory(local);
    const bool inside = local.ends_with('/') || last_element(local).empty() ||
                        (exists && !file.qid().is_directory());
    if (inside && !last_element(path).empty()) {
      copier.copy_as(std::move(file), base::TargetDirectory::make(local), last_element(path));
    } else if (inside || exists) {
      copier.copy_contents(std::move(file), base::TargetDirectory::make(local));
    } else {
      if (S_ISREG(file.attributes().mode)) {
        require_no_stream(local);
      }
      const std::filesystem::path parent = std::filesystem::path(local).parent_path();
      copier.copy_as(std::move(file), base::TargetDirectory::make(parent.empty() ? "." : parent),
                     last_element(local));
    }
  });
}

}  // namespace fossil
