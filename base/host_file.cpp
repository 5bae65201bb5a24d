#include "base/host_file.h"

#include <dirent.h>
#include <fcntl.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <memory>

#include "base/file_device.h"

namespace base {

size_t read_fully(int descriptor, MutableByteView buffer, std::string_view path) {
  size_t filled = 0;
  while (filled < buffer.size()) {
    const ssize_t count = ::read(descriptor, &buffer[filled], buffer.size() - filled);
    if (count == 0) {
      break;
    }
    if (count < 0 && errno != EINTR) {
      fail_system("cannot read", path);
    }
    filled += std::max<ssize_t>(count, 0);
  }
  return filled;
}

void write_fully(int descriptor, ByteView bytes, std::string_view path) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) {
      fail_system("cannot write", path);
    }
    bytes = bytes.subspan(std::max<ssize_t>(count, 0));
  }
}

std::vector<std::string> list_directory(const Descriptor& directory, std::string_view path) {
  Descriptor own(::openat(directory.get(), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  const auto close = [](DIR* stream) { ::closedir(stream); };
  const std::unique_ptr<DIR, decltype(close)> stream(own.valid() ? ::fdopendir(own.get())
                                                                 : nullptr);
  if (!stream) {
    fail_system("cannot list", path);
  }
  own.release();
  std::vector<std::string> names;
  errno = 0;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has this stream.
  while (const dirent* entry = ::readdir(stream.get())) {
    if (const std::string_view name = entry->d_name; name != "." && name != "..") {
      names.emplace_back(name);
    }
    errno = 0;
  }
  if (errno != 0) {
    fail_system("cannot list", path);
  }
  std::ranges::sort(names);
  return names;
}

std::string read_link(int directory, const std::string& name, std::string_view path) {
  std::array<char, PATH_MAX> target{};
  const ssize_t length = ::readlinkat(directory, name.c_str(), target.data(), target.size());
  if (length < 0) {
    fail_system("cannot read", path);
  }
  return {target.data(), static_cast<size_t>(length)};
}

void replace_file(const std::string& path, std::string_view text) {
  const std::string draft = path + ".new";
  const std::unique_ptr<Device> file = open_file_device(draft, Access::create);
  file->resize(0);
  file->write(0, bytes_of(text));
  file->barrier();
  rename_durably(draft, path);
}

}  // namespace base
