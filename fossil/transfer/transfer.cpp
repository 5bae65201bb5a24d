#include "fossil/transfer/transfer.h"

#include <cerrno>
#include <system_error>

#include "base/command_line.h"
#include "base/interruption.h"
#include "base/text.h"

namespace fossil {
namespace {

// Several messages' worth, so that requests overlap.
constexpr size_t kBufferSize = 4 * base::kMiB;

}  // namespace

base::MutableByteView Transfer::buffer() {
  buffer_.resize(kBufferSize);
  return buffer_;
}

void Transfer::attempt(const std::string& path, const std::function<void()>& work) {
  try {
    base::throw_if_interrupted();
    work();
  } catch (const base::Error& error) {
    if (giving_up_) {
      throw;
    }
    const bool is_servers = error.what() == std::generic_category().message(EIO);
    const std::string message =
        fmt::format("{}: {}{}", path, error.what(), is_servers ? "; the server logs why" : "");
    if (error.kind() == base::ErrorKind::unavailable || error.kind() == base::ErrorKind::no_space) {
      giving_up_ = true;
      throw base::Error(error.kind(), message + "; stopped there");
    }
    any_failed_ = true;
    progress_.report(message);
  }
}

void Transfer::read_all(ninep::RemotePosixFile& file,
                        const std::function<void(base::ByteView)>& consume) {
  file.open({.read = true});
  // Most files are small, and asking for the whole buffer would take several messages.
  base::MutableByteView piece = buffer().first(128 * base::kKiB);
  for (uint64_t offset = 0;; piece = buffer()) {
    const size_t count = file.read(offset, piece);
    base::throw_if_interrupted();
    consume(piece.first(count));
    if (count < piece.size()) {
      return;
    }
    offset += count;
  }
}

int Transfer::exit_status() const {
  return any_failed_ ? base::kExitFailure : base::kExitSuccess;
}

// Another server may use the same number, but hardly the same access time, which nothing changes.
void require_not_itself(const struct stat& local, const ninep::Attributes& remote) {
  if (local.st_ino == remote.qid.path && local.st_atim.tv_sec == remote.atime.seconds &&
      local.st_atim.tv_nsec == remote.atime.nanoseconds) {
    base::fail(base::ErrorKind::invalid, "a directory cannot be copied into itself");
  }
}

std::string last_element(const std::string& path) {
  const std::vector<std::string> elements = base::split_path(path);
  if (elements.empty() || elements.back() == "." || elements.back() == "..") {
    return "";
  }
  return elements.back();
}

}  // namespace fossil
