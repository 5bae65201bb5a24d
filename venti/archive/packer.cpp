#include "venti/archive/packer.h"

#include <fcntl.h>

#include <filesystem>
#include <unordered_map>
#include <utility>

#include "base/host_file.h"
#include "venti/archive/history.h"
#include "venti/score_argument.h"

namespace venti {
namespace {

constexpr uint32_t kNotRegular = kModeDirectory | kModeSymlink | kModeDevice | kModeNamedPipe;
constexpr off_t kSectorSize = 512;

// Never through a link, and without waiting should the file have just become a named pipe.
base::Descriptor open_source(int directory, const std::string& location, const std::string& path,
                             int flags) {
  base::Descriptor file(::openat(directory, location.c_str(),
                                 flags | O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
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

int Packer::Level::descriptor() const {
  return directory.valid() ? directory.get() : AT_FDCWD;
}

Packer::Packer(Store& store, const PackOptions& options, Reporter& reporter, uint64_t first_qid)
    : store_(store), options_(options), reporter_(reporter), next_qid_(first_qid) {}

std::vector<ArchivedFile> Packer::pack(const std::vector<std::string>& paths,
                                       const std::optional<ArchivedFile>& earlier) {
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
      const base::Descriptor directory = open_source(AT_FDCWD, given, path, O_DIRECTORY);
      for (const std::string& child : base::list_directory(directory, path)) {
        sources.push_back({given / child, clean_path(given / child), child});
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
    const bool excluded = options_.exclusions.excludes(source.path);
    attempt(source.path, [&] {
      if (::fstatat(level.descriptor(), source.location.c_str(), &source.status,
                    AT_SYMLINK_NOFOLLOW) != 0 &&
          !excluded) {
        base::fail_system("cannot find", source.path);
      }
      if (excluded) {
        reporter_.warn("excluding " + source.path + (S_ISDIR(source.status.st_mode) ? "/" : ""));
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

void Packer::pop_level() {
  const Level level = std::move(levels_.back());
  levels_.pop_back();
  writer_.then([this, info = level.info, files = level.files, siblings = levels_.back().files] {
    siblings->push_back(write_directory(writer_, info, std::move(*files), options_.block_size));
  });
}

bool Packer::is_unchanged(const Source& source) const {
  const std::optional<ArchivedFile>& earlier = source.earlier;
  return options_.quick && earlier && !earlier->info.has(kNotRegular) &&
         !earlier->content.no_archive && earlier->info.mtime == source.status.st_mtime &&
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
  status.st_mtime = options_.now_seconds;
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
  DirEntry info = metadata_.describe(source.name, source.status);
  std::string text;
  if (S_ISLNK(mode)) {
    text = base::read_link(level.descriptor(), source.location, source.path);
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
  Level inner{open_source(level.descriptor(), source.location, source.path, O_DIRECTORY),
              metadata_.describe(source.name, source.status)};
  std::vector<Source> sources;
  for (const std::string& name : base::list_directory(inner.directory, source.path)) {
    sources.push_back({name, source.path + "/" + name, name});
  }
  claim_name(level.names, source.name);
  inner.info.qid = next_qid_++;
  ++stats_.directories;
  push_level(std::move(inner), std::move(sources), source.earlier);
}

void Packer::add_regular(Level& level, size_t index) {
  const Source& source = level.sources[index];
  DirEntry info = metadata_.describe(source.name, source.status);
  if (is_unchanged(source) && level.earlier_leaves->is_whole(index)) {
    admit(level, std::move(info))(source.earlier->content);
    ++stats_.skipped_files;
    return;
  }
  const base::Descriptor file = open_source(level.descriptor(), source.location, source.path, 0);
  if (struct stat status{}; ::fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode)) {
    base::fail(base::ErrorKind::invalid, "it is no longer a regular file");
  }
  if (options_.quick) {
    reporter_.mention("+" + source.path);
  }
  const bool is_sparse = source.status.st_size > options_.block_size &&
                         source.status.st_blocks < source.status.st_size / kSectorSize;
  contents_.write_file(
      file.get(), source.path, is_sparse,
      [&](uint64_t offset) { return level.earlier_leaves->at(index, offset); },
      admit(level, std::move(info)));
  ++stats_.files;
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
