#include "base/file_device.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstdio>
#include <filesystem>
#include <vector>

#include "base/checksum.h"
#include "base/descriptor.h"

namespace base {
namespace {

// What is left of a transfer that the kernel may take in pieces.
class Transfer {
 public:
  template <typename View>
  Transfer(uint64_t offset, std::span<const View> parts) : offset_(offset) {
    vectors_.reserve(parts.size());
    for (const View& part : parts) {
      if (!part.empty()) {
        vectors_.push_back({const_cast<uint8_t*>(part.data()), part.size()});
      }
    }
  }

  bool done() const { return next_ == vectors_.size(); }
  const iovec* vectors() const { return &vectors_[next_]; }
  int count() const { return static_cast<int>(std::min<size_t>(vectors_.size() - next_, IOV_MAX)); }
  off_t offset() const { return static_cast<off_t>(offset_); }

  void advance(size_t moved) {
    offset_ += moved;
    while (moved > 0) {
      iovec& vector = vectors_[next_];
      const size_t step = std::min(moved, vector.iov_len);
      vector.iov_base = static_cast<uint8_t*>(vector.iov_base) + step;
      vector.iov_len -= step;
      moved -= step;
      next_ += vector.iov_len == 0 ? 1 : 0;
    }
  }

 private:
  uint64_t offset_;
  std::vector<iovec> vectors_;
  size_t next_ = 0;
};

class FileDevice : public Device {
 public:
  FileDevice(std::string path, Descriptor file, bool needs_a_name = false)
      : path_(std::move(path)),
        file_(std::move(file)),
        needs_a_name_(needs_a_name && has_a_name()) {}

  const std::string& name() const override { return path_; }

  uint64_t size() const override {
    // Unlike fstat, this also measures a block device.
    const off_t end = ::lseek(file_.get(), 0, SEEK_END);
    if (end < 0) {
      fail_system("cannot measure", path_);
    }
    return end;
  }

  void resize(uint64_t size) override {
    if (::ftruncate(file_.get(), static_cast<off_t>(size)) != 0) {
      fail_system("cannot resize", path_);
    }
  }

  void read_parts(uint64_t offset, std::span<const MutableByteView> parts) override {
    for (Transfer rest(offset, parts); !rest.done();) {
      const ssize_t moved = ::preadv(file_.get(), rest.vectors(), rest.count(), rest.offset());
      if (moved == 0) {
        fail(ErrorKind::damaged, "{} is cut short: it lacks byte {}", path_, rest.offset());
      }
      rest.advance(checked(moved, "cannot read"));
    }
  }

  bool try_read_parts(uint64_t offset, std::span<const MutableByteView> parts) override {
    for (Transfer rest(offset, parts); !rest.done();) {
      const ssize_t moved =
          ::preadv2(file_.get(), rest.vectors(), rest.count(), rest.offset(), RWF_NOWAIT);
      // The waiting read that follows reports whatever is a real error.
      if (moved <= 0) {
        return false;
      }
      rest.advance(moved);
    }
    return true;
  }

  void write_parts(uint64_t offset, std::span<const ByteView> parts) override {
    for (Transfer rest(offset, parts); !rest.done();) {
      const ssize_t moved = ::pwritev(file_.get(), rest.vectors(), rest.count(), rest.offset());
      rest.advance(checked(moved, "cannot write"));
    }
  }

  void zero(uint64_t offset, uint64_t length) override {
    if (::fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                    static_cast<off_t>(offset), static_cast<off_t>(length)) != 0) {
      Device::zero(offset, length);
    }
  }

  void prepare_to_write(uint64_t offset, uint64_t length) override {
    // The host then fills a hole in one step instead of a page at a time.
    ::fallocate(file_.get(), FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                static_cast<off_t>(length));
  }

  void start_writeback(uint64_t offset, uint64_t length) override {
    // Without a WAIT flag this leaves any error for the barrier to report.
    ::sync_file_range(file_.get(), static_cast<off_t>(offset), static_cast<off_t>(length),
                      SYNC_FILE_RANGE_WRITE);
  }

  void barrier() override {
    if (::fdatasync(file_.get()) != 0) {
      fail_system("cannot flush", path_);
    }
    require_not_deleted();
  }

  // A device's node is made anew at each boot, so only its path lasts.
  uint64_t identity() const override {
    struct statx status{};
    if (::statx(file_.get(), "", AT_EMPTY_PATH, STATX_TYPE | STATX_INO | STATX_BTIME, &status) !=
        0) {
      fail_system("cannot examine", path_);
    }
    if (!S_ISREG(status.stx_mode)) {
      return crc32(bytes_of(path_));
    }
    const statx_timestamp born =
        (status.stx_mask & STATX_BTIME) != 0 ? status.stx_btime : statx_timestamp{};
    return status.stx_ino +
           (uint64_t{crc32(bytes_of(fmt::format("{}.{}", born.tv_sec, born.tv_nsec)))} << 32);
  }

  void require_not_deleted() const override {
    if (needs_a_name_ && !has_a_name()) {
      fail(ErrorKind::device_failed, "{} has been deleted, and goes when this process ends", path_);
    }
  }

 private:
  bool has_a_name() const {
    struct statx status{};
    return ::statx(file_.get(), "", AT_EMPTY_PATH, STATX_NLINK, &status) != 0 ||
           status.stx_nlink > 0;
  }

  size_t checked(ssize_t moved, std::string_view action) const {
    if (moved < 0 && errno != EINTR) {
      fail_system(action, path_);
    }
    return std::max<ssize_t>(moved, 0);
  }

  std::string path_;
  Descriptor file_;
  const bool needs_a_name_;
};

class ScratchDevice final : public FileDevice {
 public:
  using FileDevice::FileDevice;

  void barrier() override {}
};

// The holder may have put another file in its place between our opening and our locking.
void lock_for_writing(const Descriptor& file, const std::string& path) {
  const bool is_locked = ::flock(file.get(), LOCK_EX | LOCK_NB) == 0;
  if (!is_locked && errno != EWOULDBLOCK) {
    fail_system("cannot lock", path);
  }
  struct stat opened{};
  struct stat named{};
  if (!is_locked || ::fstat(file.get(), &opened) != 0 || ::stat(path.c_str(), &named) != 0 ||
      opened.st_ino != named.st_ino) {
    fail(ErrorKind::busy, "{} is in use by another process; stop that one first", path);
  }
}

}  // namespace

std::unique_ptr<Device> open_file_device(const std::string& path, Access access) {
  const int direction = access == Access::read ? O_RDONLY : O_RDWR;
  const int creation = access == Access::create || access == Access::create_derived ? O_CREAT : 0;
  Descriptor file(::open(path.c_str(), direction | creation | O_CLOEXEC, 0600));
  if (!file.valid()) {
    fail_system("cannot open", path);
  }
  if (access != Access::read) {
    lock_for_writing(file, path);
  }
  if (creation != 0) {
    sync_parent_directory(path);
  }
  return std::make_unique<FileDevice>(path, std::move(file), access != Access::create_derived);
}

std::unique_ptr<Device> open_scratch_device(const std::string& folder) {
  std::string path = folder + "/scratch-XXXXXX";
  Descriptor file(::mkostemp(path.data(), O_CLOEXEC));
  if (!file.valid() || ::unlink(path.c_str()) != 0) {
    fail_system("cannot make a scratch file in", folder);
  }
  return std::make_unique<ScratchDevice>(path, std::move(file));
}

void sync_parent_directory(const std::string& path) {
  const std::string parent = std::filesystem::absolute(path).parent_path();
  const Descriptor directory(::open(parent.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!directory.valid() || ::fsync(directory.get()) != 0) {
    fail_system("cannot flush", parent);
  }
}

void rename_durably(const std::string& from, const std::string& to) {
  if (std::rename(from.c_str(), to.c_str()) != 0) {
    fail_system("cannot rename", from);
  }
  sync_parent_directory(to);
}

}  // namespace base
