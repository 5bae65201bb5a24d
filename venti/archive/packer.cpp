#include "venti/archive/packer.h"

#include <fcntl.h>

#include <filesystem>
#include <unordered_map>
#include <utility>

#include "base/acl.h"
#include "base/file_attributes.h"
#include "base/holes.h"
#include "base/host_file.h"
#include "venti/archive/history.h"
#include "venti/score_argument.h"

namespace venti {
namespace {

constexpr uint32_t kNotRegular = kModeDirectory | kModeSymlink | kModeDevice | kModeNamedPipe;

// The modification count of a file that could still be edited without getting a later time. An
// archive does not hold its own time, so that the same old tree always has the same score.
constexpr uint32_t kReadWhileRecent = UINT32_MAX;

// The clock that stamps files is behind by up to a tick, of at most 10 ms.
constexpr uint32_t kFileClockLagNanoseconds = 50'000'000;

// Never through a link, and without waiting should the file have just become a named pipe.
base::Descriptor open_source(int directory, const std::string& location, const std::string& path) {
  base::Descriptor file(
      ::openat(directory, location.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  if (!file.valid()) {
    base::fail_system("cannot open", path);
  }
  return file;
}

std::string clean_path(const std::filesystem::path& path) {
  std::string clean = path.lexically_normal();
  if (clean.size() > 1 && clean.ends_with('/')) {
    clean.pop_back();
  }
  return clean;
}

void claim_name(std::unordered_set<std::string>& names, const std::string& name) {
  if (!names.insert(name).second) {
    base::fail(base::ErrorKind::exists, "left out, since the archive already has a {} there", name);
  }
}

}  // namespace

Packer::Packer(Store& store, const PackOptions& options, Reporter& reporter, uint64_t first_qid)
    : store_(store), options_(options), reporter_(reporter), next_qid_(first_qid) {}

std::vector<ArchivedFile> Packer::pack(const std::vector<std::string>& paths,
                                       const std::optional<ArchivedFile>& earlier) {
  if (earlier && earlier->info.mtime != 0) {
    earlier_seconds_ = earlier->info.mtime;
  }
  push_level(Level(), sources_for(paths), earlier);
  Level& top = levels_.front();
  if (options_.input_name) {
    attempt("standard input", [&] { add_input(top, *options_.input_name); });
  }
  while (levels_.size() > 1 || top.next < top.sources.size()) {
    Level& level = levels_.back();
    if (level.next == level.sources.size()) {
      pop_level();
    } else {
      const size_t index = level.next++;
      attempt(level.sources[index].path, [&] { add(level, index); });
    }
  }
  writer_.flush();
  std::vector<ArchivedFile> files = std::move(*top.files);
  levels_.clear();
  return files;
}

void Packer::attempt(const std::string& path, const std::function<void()>& work) {
  try {
    work();
  } catch (const base::Error& error) {
    if (writer_.has_failed()) {
      throw;
    }
    reporter_.fail(path, error);
  }
}

std::vector<Packer::Source> Packer::sources_for(const std::vector<std::string>& paths) {
  std::vector<Source> sources;
  for (const std::filesystem::path given : paths) {
    const std::string path = clean_path(given);
    const std::string name = std::filesystem::path(path).filename();
    if (!name.empty() && name != "." && name != "..") {
      sources.push_back({given, path, name});
      continue;
    }
    attempt(path, [&] {
      const base::HostDirectory directory = base::HostDirectory::open(given);
      for (const std::string& child : directory.list()) {
        sources.push_back({given / child, clean_path(given / child), child, directory});
      }
    });
  }
  return sources;
}

// Looks at every file first, so that what is needed of their earlier versions is read in batches.
void Packer::push_level(Level level, std::vector<Source> sources,
                        const std::optional<ArchivedFile>& earlier) {
  std::unordered_map<std::string, ArchivedFile> earlier_files;
  if (earlier && earlier->info.is_directory()) {
    std::vector<Listing> listings = list_directories(store_, {&*earlier, 1});
    for (ArchivedFile& file : listings.front().files) {
      earlier_files.emplace(file.info.name, file);
    }
  }
  std::vector<Entry> streams;
  for (Source& source : sources) {
    attempt(source.path, [&] {
      if (!examine(level, source)) {
        return;
      }
      if (auto found = earlier_files.extract(source.name)) {
        source.earlier = std::move(found.mapped());
      }
      const bool compares = source.earlier && !source.earlier->info.has(kNotRegular);
      streams.push_back(compares ? source.earlier->content : Entry{});
      level.sources.push_back(std::move(source));
    });
  }
  level.earlier_leaves = std::make_unique<EarlierLeaves>(store_, std::move(streams));
  levels_.push_back(std::move(level));
}

// Finds the file's status, and returns whether it is to be archived.
bool Packer::examine(const Level& level, Source& source) {
  const bool excluded = options_.exclusions.excludes(source.path);
  if (::fstatat(level.directory.descriptor(), source.location.c_str(), &source.status,
                AT_SYMLINK_NOFOLLOW) != 0 &&
      !excluded) {
    base::fail_system("cannot find", source.path);
  }
  if (excluded) {
    reporter_.warn("excluding " + source.path + (S_ISDIR(source.status.st_mode) ? "/" : ""));
    return false;
  }
  const ServerFiles& server = options_.server_files;
  if (source.parent ? server.has(*source.parent, source.name, source.status)
                    : server.has_file(source.status)) {
    reporter_.warn(ServerFiles::warning_for(source.path));
    return false;
  }
  return true;
}

// Also says what the archive will lack of the file.
DirEntry Packer::describe(const Source& source, const struct stat& status,
                          const base::AttributeValues& extended) {
  struct stat narrowed = status;
  narrowed.st_mode = base::mode_without_acl(status.st_mode, extended);
  const size_t acls = extended.count(base::kAccessAcl) + extended.count(base::kDefaultAcl);
  if (acls > 0) {
    reporter_.warn(fmt::format("warning: the ACL of {} is not kept; its mode is stored as {:o}",
                               source.path, narrowed.st_mode & ~S_IFMT));
  }
  if (extended.size() > acls) {
    reporter_.count_loss(kAttributesLoss, source.path);
  }
  if (S_ISSOCK(status.st_mode)) {
    reporter_.count_loss("sockets become empty files", source.path);
  }
  if (!S_ISDIR(status.st_mode) && status.st_nlink > 1 &&
      !linked_files_.insert(base::FileId::of(status)).second) {
    reporter_.count_loss(kLinksLoss, source.path);
  }
  DirEntry info = metadata_.describe(source.name, narrowed);
  if (S_ISREG(status.st_mode) && is_recent(status.st_mtime)) {
    info.modification_count = kReadWhileRecent;
  }
  return info;
}

// Whether an edit from now on could leave a file with this time.
bool Packer::is_recent(int64_t mtime) const {
  const base::Timestamp& now = options_.now;
  return mtime >= now.seconds - (now.nanoseconds < kFileClockLagNanoseconds ? 1 : 0);
}

void Packer::pop_level() {
  const Level level = std::move(levels_.back());
  levels_.pop_back();
  writer_.then([this, info = level.info, files = level.files, siblings = levels_.back().files] {
    siblings->push_back(write_directory(writer_, info, std::move(*files), options_.block_size));
  });
}

bool Packer::is_unchanged(const Source& source) const {
  const std::optional<ArchivedFile>& earlier = source.earlier;
  if (!options_.quick || !earlier || earlier->info.has(kNotRegular)) {
    return false;
  }
  const bool was_recent = earlier->info.modification_count == kReadWhileRecent ||
                          (earlier_seconds_ && earlier->info.mtime >= *earlier_seconds_);
  return !was_recent && !earlier->content.no_archive &&
         earlier->info.mtime == source.status.st_mtime &&
         std::cmp_equal(earlier->content.size, source.status.st_size) &&
         earlier->content.data_size == options_.block_size;
}

// Gives a file its name and qid. The result adds it to the level once its content is known.
ContentWriter::Done Packer::admit(Level& level, DirEntry info) {
  claim_name(level.names, info.name);
  info.qid = next_qid_++;
  return [files = level.files, info = std::move(info)](const Entry& content) {
    files->push_back({info, content});
  };
}

void Packer::add_input(Level& level, const std::string& name) {
  struct stat status{};
  status.st_mode = S_IFREG | 0644;
  status.st_uid = ::geteuid();
  status.st_gid = ::getegid();
  status.st_mtime = options_.now.seconds;
  contents_.write_file(STDIN_FILENO, "standard input", false, nullptr,
                       admit(level, metadata_.describe(name, status)));
  ++stats_.files;
}

void Packer::add(Level& level, size_t index) {
  const Source& source = level.sources[index];
  const mode_t mode = source.status.st_mode;
  if (options_.merge && S_ISREG(mode) && source.name.ends_with(".vac") &&
      merge(level, source.path)) {
    ++stats_.files;
    return;
  }
  reporter_.mention(S_ISDIR(mode) ? source.path + "/" : source.path);
  if (S_ISDIR(mode)) {
    add_directory(level, source);
    return;
  }
  if (S_ISREG(mode)) {
    add_regular(level, index);
    return;
  }
  const int parent = level.directory.descriptor();
  DirEntry info =
      describe(source, source.status,
               S_ISLNK(mode) ? base::AttributeValues()
                             : base::read_extended_attributes(parent, source.location, false));
  std::string text;
  if (S_ISLNK(mode)) {
    text = base::read_link(parent, source.location, source.path);
  } else if (S_ISCHR(mode) || S_ISBLK(mode)) {
    text = device_text(source.status);
    info.posix.special =
        S_ISCHR(mode) ? PosixExtras::Special::character : PosixExtras::Special::block;
    info.posix.device = source.status.st_rdev;
  }
  contents_.write_text(text, admit(level, std::move(info)));
  ++stats_.files;
}

void Packer::add_directory(Level& level, const Source& source) {
  Level inner;
  inner.directory = level.directory.enter(source.location);
  inner.info = describe(source, source.status,
                        base::read_extended_attributes(inner.directory.descriptor(), "", false));
  std::vector<Source> sources;
  for (const std::string& name : inner.directory.list()) {
    sources.push_back({name, source.path + "/" + name, name, inner.directory});
  }
  claim_name(level.names, source.name);
  inner.info.qid = next_qid_++;
  ++stats_.directories;
  push_level(std::move(inner), std::move(sources), source.earlier);
}

void Packer::add_regular(Level& level, size_t index) {
  if (reuse_earlier(level, index)) {
    return;
  }
  const Source& source = level.sources[index];
  const base::Descriptor file =
      open_source(level.directory.descriptor(), source.location, source.path);
  const struct stat before = base::regular_file_status(file.get(), source.path);
  DirEntry info = describe(source, before, base::read_extended_attributes(file.get(), "", false));
  if (options_.quick) {
    reporter_.mention("+" + source.path);
  }
  contents_.write_file(
      file.get(), source.path, base::has_holes(before),
      [&](uint64_t offset) { return level.earlier_leaves->at(index, offset); },
      admit(level, std::move(info)));
  ++stats_.files;
  if (base::has_changed(before, base::regular_file_status(file.get(), source.path))) {
    reporter_.note_change(source.path);
  }
}

bool Packer::reuse_earlier(Level& level, size_t index) {
  const Source& source = level.sources[index];
  if (!is_unchanged(source) || !level.earlier_leaves->is_whole(index)) {
    return false;
  }
  const base::AttributeValues extended =
      base::read_extended_attributes(level.directory.descriptor(), source.location, false);
  admit(level, describe(source, source.status, extended))(source.earlier->content);
  ++stats_.skipped_files;
  return true;
}

// The merged trees keep their qids, and readers add each tree's offset to them.
bool Packer::merge(Level& level, const std::string& path) {
  std::vector<ArchivedFile> files;
  uint64_t qid_count = 0;
  try {
    const ArchivedFile top = open_archive(store_, score_argument(path)).top;
    files = list_directory(store_, top.content, top.metadata);
    qid_count = first_free_qid(store_, top);
  } catch (const base::Error& error) {
    reporter_.fail(path, {error.kind(), fmt::format("stored, but not merged: {}", error.what())});
    return false;
  }
  reporter_.mention("merging " + path);
  for (ArchivedFile& file : files) {
    const QidSpace space = file.info.qid_space.value_or(QidSpace{0, qid_count});
    file.info.qid_space = QidSpace{space.offset + next_qid_, space.max + next_qid_};
    attempt(path, [&] {
      claim_name(level.names, file.info.name);
      level.files->push_back(std::move(file));
    });
  }
  next_qid_ += qid_count;
  return true;
}

}  // namespace venti
