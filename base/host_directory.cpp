#include "base/host_directory.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <optional>
#include <ranges>

#include "base/descriptor.h"
#include "base/error.h"
#include "base/host_file.h"

namespace base {
namespace {

// So many of the deepest levels stay open, and one in so many of the others.
constexpr size_t kOpenLevels = 64;

}  // namespace

struct HostDirectory::Level {
  std::shared_ptr<Level> parent;
  std::string name;
  size_t depth = 0;
  Descriptor opened{};
  std::optional<FileId> id{};

  void open(int flags) {
    const int from = parent ? parent->use().get() : AT_FDCWD;
    Descriptor found(::openat(from, name.c_str(), flags | O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    struct stat status{};
    if (!found.valid() || ::fstat(found.get(), &status) != 0) {
      fail_system("cannot open", path());
    }
    if (id && *id != FileId::of(status)) {
      fail(ErrorKind::not_found, "{} was replaced while it was in use", path());
    }
    id = FileId::of(status);
    opened = std::move(found);
    close_distant_ancestor();
  }

  const Descriptor& use() {
    if (!opened.valid()) {
      open(O_NOFOLLOW);
    }
    return opened;
  }

  void close_distant_ancestor() const {
    if (depth < kOpenLevels || depth % kOpenLevels == 0) {
      return;
    }
    Level* ancestor = parent.get();
    while (ancestor->depth > depth - kOpenLevels) {
      ancestor = ancestor->parent.get();
    }
    ancestor->opened = Descriptor();
  }

  std::string path() const {
    std::vector<const Level*> levels;
    for (const Level* level = this; level != nullptr; level = level->parent.get()) {
      levels.push_back(level);
    }
    std::string joined;
    for (const Level* level : std::views::reverse(levels)) {
      joined += joined.empty() ? "" : "/";
      joined += level->name;
    }
    return joined;
  }
};

HostDirectory HostDirectory::open(const std::string& path) {
  auto top = std::make_shared<Level>(Level{nullptr, path});
  top->open(0);
  return HostDirectory(std::move(top));
}

HostDirectory HostDirectory::enter(const std::string& name) const {
  auto child = std::make_shared<Level>(Level{level_, name, level_ ? level_->depth + 1 : 0});
  child->open(O_NOFOLLOW);
  return HostDirectory(std::move(child));
}

int HostDirectory::descriptor() const {
  return level_ ? level_->use().get() : AT_FDCWD;
}

dev_t HostDirectory::device() const {
  return level_->id->device;
}

std::vector<std::string> HostDirectory::list() const {
  return list_directory(level_->use(), path());
}

std::string HostDirectory::path() const {
  return level_->path();
}

}  // namespace base
