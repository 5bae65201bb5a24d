#include "base/net/socket_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>
#include <random>

#include "base/error.h"
#include "base/net/endpoint.h"

namespace base {
namespace {

constexpr const char* kCannotListen = "cannot listen on";

// A socket's path holds about a hundred bytes. This one is short, however deep the file lies.
Endpoint endpoint_through(const Descriptor& file, std::string_view rest = "") {
  return Endpoint::of_path(fmt::format("/proc/self/fd/{}{}", file.get(), rest)).value();
}

Descriptor connect_to(const Endpoint& endpoint, int flags) {
  Descriptor socket = endpoint.open_socket(flags);
  return socket.valid() && endpoint.connect(socket) ? std::move(socket) : Descriptor();
}

// Returns an invalid descriptor, with the reason in errno, if it cannot listen.
Descriptor listen_privately(const Endpoint& endpoint) {
  Descriptor socket = endpoint.open_socket(SOCK_NONBLOCK);
  // Linux gives the new file the socket's own mode, so it is never open to others.
  const bool listening = socket.valid() && ::fchmod(socket.get(), S_IRUSR | S_IWUSR) == 0 &&
                         endpoint.bind_and_listen(socket);
  return listening ? std::move(socket) : Descriptor();
}

}  // namespace

SocketFile::SocketFile(std::string path)
    : path_(std::move(path)), name_(std::filesystem::path(path_).filename()) {
  const std::filesystem::path parent = std::filesystem::path(path_).parent_path() / ".";
  directory_ = Descriptor(::open(parent.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  if (!directory_.valid()) {
    fail_system(kCannotListen, path_);
  }
  remove_if_stale();
  listen();
  file_ = Descriptor(::openat(directory_.get(), name_.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC));
}

SocketFile::~SocketFile() {
  struct stat ours{};
  struct stat present{};
  if (::fstat(file_.get(), &ours) == 0 &&
      ::fstatat(directory_.get(), name_.c_str(), &present, AT_SYMLINK_NOFOLLOW) == 0 &&
      ours.st_ino == present.st_ino) {
    ::unlinkat(directory_.get(), name_.c_str(), 0);
  }
}

void SocketFile::remove_if_stale() const {
  struct stat status{};
  if (::lstat(path_.c_str(), &status) != 0) {
    return;
  }
  if (!S_ISSOCK(status.st_mode)) {
    fail(ErrorKind::exists, "{} {}: it exists and is not a socket; move it or choose another path",
         kCannotListen, path_);
  }
  const Descriptor probe = connect_to_file(path_, SOCK_NONBLOCK);
  // NOLINTNEXTLINE(clang-analyzer-unix.Errno): a close that succeeds leaves errno alone.
  if (probe.valid() || errno == EAGAIN) {
    fail(ErrorKind::busy, "{} {}: another server is listening there", kCannotListen, path_);
  }
  if (errno != ECONNREFUSED || ::unlink(path_.c_str()) != 0) {
    fail_system(kCannotListen, path_);
  }
}

void SocketFile::listen() {
  if (const std::optional<Endpoint> endpoint = Endpoint::of_path(path_)) {
    socket_ = listen_privately(*endpoint);
    if (!socket_.valid()) {
      fail_system(kCannotListen, path_);
    }
    return;
  }
  // Even the last element may be too long, so the socket starts out under a short name.
  const std::string short_name = fmt::format(".socket-{:08x}", std::random_device()());
  socket_ = listen_privately(endpoint_through(directory_, "/" + short_name));
  if (!socket_.valid()) {
    fail_system(kCannotListen, path_);
  }
  const int directory = directory_.get();
  const bool linked = ::linkat(directory, short_name.c_str(), directory, name_.c_str(), 0) == 0;
  const int reason = errno;
  ::unlinkat(directory, short_name.c_str(), 0);
  if (!linked) {
    errno = reason;
    fail_system(kCannotListen, path_);
  }
}

Descriptor connect_to_file(const std::string& path, int flags) {
  if (const std::optional<Endpoint> endpoint = Endpoint::of_path(path)) {
    return connect_to(*endpoint, flags);
  }
  const Descriptor file(::open(path.c_str(), O_PATH | O_CLOEXEC));
  return file.valid() ? connect_to(endpoint_through(file), flags) : Descriptor();
}

}  // namespace base
