#include "fossil/transfer/transfer.h"

#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <optional>
#include <system_error>

#include "base/command_line.h"
#include "base/host_file.h"
#include "base/interruption.h"
#include "base/text.h"

namespace fossil {
namespace {

// Several messages' worth, so that requests overlap.
constexpr size_t kBufferSize = 4 * base::kMiB;

// Most files are small, and asking for the whole buffer would take several messages.
constexpr size_t kFirstPieceSize = 128 * base::kKiB;

}  // namespace

Transfer::Transfer(const std::string& command) : progress_("fossilfs " + command) {
  // Or each batch's memory would go back to the kernel, and be faulted in again for the next.
  // NOLINTBEGIN(concurrency-mt-unsafe): there is no other thread yet.
  ::mallopt(M_TRIM_THRESHOLD, 8 * kBufferSize);
  ::mallopt(M_MMAP_THRESHOLD, 2 * kBufferSize);
  // NOLINTEND(concurrency-mt-unsafe)
}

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

void Transfer::warn(const std::string& path, const std::string& message) {
  progress_.report(fmt::format("warning: {}: {}", path, message));
}

void Transfer::note_change(const std::string& path) {
  any_failed_ = true;
  progress_.report(fmt::format("{}: {}", path, base::kChangedWhileRead));
}

void Transfer::read_all(ninep::RemotePosixFile& file,
                        const std::function<void(base::ByteView)>& consume) {
  file.open({.read = true});
  read_range(file, 0, UINT64_MAX,
             [&](uint64_t /*offset*/, base::ByteView bytes) { consume(bytes); });
}

uint64_t Transfer::read_data(ninep::RemotePosixFile& file, uint64_t size,
                             const base::PlacedByteSink& consume) {
  file.open({.read = true});
  if (size < kFirstPieceSize) {
    return read_range(file, 0, UINT64_MAX, consume);
  }
  uint64_t offset = 0;
  while (const std::optional<uint64_t> data = file.seek_data(offset)) {
    // Whatever the answers, each round gets further.
    const uint64_t start = std::max(*data, offset);
    const uint64_t hole = file.seek_hole(start).value_or(0);
    const uint64_t end = hole > start ? hole : UINT64_MAX;
    offset = read_range(file, start, end, consume);
    if (offset < end || offset == start) {
      return offset;
    }
  }
  return std::max(offset, size);
}

uint64_t Transfer::read_range(const ninep::RemotePosixFile& file, uint64_t start, uint64_t end,
                              const base::PlacedByteSink& consume) {
  uint64_t offset = start;
  while (offset < end) {
    const size_t wanted =
        std::min<uint64_t>(offset == 0 ? kFirstPieceSize : kBufferSize, end - offset);
    const size_t count = file.read(offset, buffer().first(wanted));
    base::throw_if_interrupted();
    consume(offset, buffer().first(count));
    offset += count;
    if (count < wanted) {
      break;
    }
  }
  return offset;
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
