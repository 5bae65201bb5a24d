#include "fossil/transfer/copy_out.h"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/at_end.h"
#include "base/error.h"
#include "base/target_directory.h"
#include "fossil/transfer/batches.h"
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
         file->size <= BatchSize::kLargestFile;
}

// So that no other file cuts a batch short. They keep their order, which is that of their blocks.
void put_plain_files_first(std::vector<RemotePosixFile::Entry>& entries) {
  auto first_other = entries.begin();
  for (auto entry = entries.begin(); entry != entries.end(); ++entry) {
    if (is_plain(*entry)) {
      std::iter_swap(first_other++, entry);
    }
  }
}

base::FileAttributes basic_attributes(const ninep::Attributes& found) {
  base::FileAttributes attributes{found.mode & ~S_IFMT, found.mtime, found.atime};
  attributes.owners = {found.uid, found.gid};
  return attributes;
}

std::string joined(const std::string& path, const std::string& name) {
  return path.ends_with('/') ? path + name : path + "/" + name;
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
  };

  // Small files that are neighbours among a level's children.
  struct Batch {
    struct Outcome {
      bool is_copied = false;
      std::string warning{};
    };

    std::shared_ptr<const Level> level;
    std::string path;
    std::span<const RemotePosixFile::Entry> files;
    std::vector<Outcome> outcomes = std::vector<Outcome>(files.size());
  };

  void copy_levels() {
    while (!levels_.empty()) {
      const std::shared_ptr<Level> level = levels_.back();
      path_.resize(level->path_length);
      if (level->next == level->children.size()) {
        queue_.then([this, level, path = path_] { leave(*level, path); });
        levels_.pop_back();
      } else if (!try_batch(level)) {
        const std::string& name = level->children[level->next++].name;
        path_ = joined(path_, name);
        transfer_.attempt(path_, [&] { copy(level->source.look_up(name), level->copy, name); });
      }
    }
    queue_.finish();
  }

  void leave(const Level& level, const std::string& path) {
    if (level.attributes) {
      const base::AtEnd end([this, before = std::exchange(path_, path)] { path_ = before; });
      transfer_.attempt(path, [&] { level.copy.finish(*level.attributes); });
    }
  }

  bool try_batch(const std::shared_ptr<Level>& level) {
    const auto rest = std::span(level->children).subspan(level->next);
    BatchSize size;
    size_t count = 0;
    while (count < rest.size() && is_plain(rest[count]) &&
           size.try_add(rest[count].attributes->size)) {
      ++count;
    }
    if (count > 0) {
      level->next += count;
      const auto batch = std::make_shared<Batch>(Batch{level, path_, rest.first(count)});
      queue_.add([batch] { fetch(*batch); }, [this, batch] { settle(*batch); });
    }
    return count > 0;
  }

  static void fetch(Batch& batch) {
    batch.level->source.fetch_all(batch.files, [&](size_t i, base::ByteView contents) {
      base::FileAttributes attributes = basic_attributes(*batch.files[i].attributes);
      attributes.on_narrowing = [&](const std::string& text) { batch.outcomes[i].warning = text; };
      batch.level->copy.put_file(batch.files[i].name, attributes,
                                 [&](const base::PlacedByteSink& sink) {
                                   sink(0, contents);
                                   return contents.size();
                                 });
      batch.outcomes[i].is_copied = true;
    });
  }

  void settle(const Batch& batch) {
    const base::AtEnd end([this, before = path_] { path_ = before; });
    for (size_t i = 0; i < batch.files.size(); ++i) {
      const RemotePosixFile::Entry& file = batch.files[i];
      path_ = joined(batch.path, file.name);
      transfer_.attempt(path_, [&] {
        if (!batch.outcomes[i].is_copied) {
          copy_alone(*batch.level, file.name);
          return;
        }
        transfer_.progress().advance(file.attributes->size);
        if (!batch.outcomes[i].warning.empty()) {
          transfer_.warn(path_, batch.outcomes[i].warning);
        }
      });
    }
  }

  void copy_alone(const Level& level, const std::string& name) {
    RemotePosixFile::Found found = level.source.look_up(name);
    if (S_ISDIR(found.attributes.mode)) {
      base::fail(base::ErrorKind::is_directory, "not copied: it has just become a directory");
    }
    copy_file(found.file, found.attributes, level.copy, name);
  }

  void enter(RemotePosixFile source, const base::TargetDirectory& copy,
             std::optional<base::FileAttributes> attributes) {
    if (levels_.empty()) {
      top_ = copy.status();
    }
    Level& level = *levels_.emplace_back(std::make_shared<Level>(
        Level{std::move(source), copy, std::move(attributes), path_.size()}));
    transfer_.attempt(path_, [&] { level.source.list_into(level.children); });
    put_plain_files_first(level.children);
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
      const Level& top = *levels_.front();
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
    base::FileAttributes attributes = basic_attributes(found);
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
  std::vector<std::shared_ptr<Level>> levels_;
  std::optional<struct stat> top_;  // Of the copy.
  BatchQueue queue_;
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
