#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>

#include <future>
#include <thread>

#include "tests/fossil/program/mounted_site.h"

namespace tests {
namespace {

int lock_bytes(const base::Descriptor& file, int command, off_t start, off_t length,
               short type = F_WRLCK) {
  struct flock range{type, SEEK_SET, start, length, 0};
  return error_of(::fcntl(file.get(), command, &range));
}

struct SharedByMounts : MountedSite {
  base::Descriptor ours = open_path(here / "file", O_CREAT | O_RDWR);
  base::Descriptor theirs = open_path(there / "file", O_RDWR);
};

}  // namespace

TEST_CASE("byte-range locks exclude across mounts, and end with any close") {
  if (!can_mount()) {
    return;
  }
  const SharedByMounts file;
  write_text(file.ours, "old");
  REQUIRE(lock_bytes(file.ours, F_SETLK, 10, 5) == 0);
  CHECK(lock_bytes(file.theirs, F_SETLK, 14, 1) == EAGAIN);
  CHECK(lock_bytes(file.theirs, F_SETLK, 15, 0) == 0);
  struct flock found{F_RDLCK, SEEK_SET, 0, 0, 0};
  REQUIRE(::fcntl(file.theirs.get(), F_GETLK, &found) == 0);
  CHECK(found.l_start == 10);
  CHECK(found.l_len == 5);
  CHECK(text_in(file.theirs) == "old");

  auto waiter = std::async([&] { return lock_bytes(file.theirs, F_SETLKW, 0, 0); });
  CHECK(::pwrite(file.ours.get(), "new", 3, 0) == 3);
  open_path(file.here / "file", O_RDONLY);
  CHECK(waiter.get() == 0);
  CHECK(text_in(file.theirs) == "new");
}

TEST_CASE("the locks of an open file end with its last descriptor") {
  if (!can_mount()) {
    return;
  }
  SharedByMounts file;
  const auto lock_whole = [](const base::Descriptor& opened) {
    return error_of(::flock(opened.get(), LOCK_EX | LOCK_NB));
  };
  const auto lock_byte = [](const base::Descriptor& opened) {
    return lock_bytes(opened, F_OFD_SETLK, 0, 1);
  };
  std::function<int(const base::Descriptor&)> lock = lock_whole;
  std::function<int(const base::Descriptor&)> lock_otherwise = lock_byte;
  SUBCASE("flock") {}
  SUBCASE("byte range") {
    std::swap(lock, lock_otherwise);
  }
  REQUIRE(lock(file.ours) == 0);
  CHECK(lock_otherwise(file.theirs) == 0);
  file.ours = base::Descriptor(::dup(file.ours.get()));
  CHECK(lock(file.theirs) == EAGAIN);
  file.ours = {};
  CHECK(lock(file.theirs) == 0);
}

TEST_CASE("of two who wait for each other's lock, one is told, also across mounts") {
  if (!can_mount()) {
    return;
  }
  const SharedByMounts file;
  REQUIRE(lock_bytes(file.ours, F_SETLK, 0, 1) == 0);
  REQUIRE(lock_bytes(file.theirs, F_SETLK, 1, 1) == 0);
  const auto wait_for = [](const base::Descriptor& opened, off_t byte) {
    const int error = lock_bytes(opened, F_SETLKW, byte, 1);
    struct flock all{F_UNLCK, SEEK_SET, 0, 0, 0};
    ::fcntl(opened.get(), F_SETLK, &all);
    return error;
  };
  auto other = std::async(std::launch::async, [&] { return wait_for(file.theirs, 0); });
  const int error = wait_for(file.ours, 1);
  CHECK(error + other.get() == EDEADLK);
}

TEST_CASE("SQLite's shared memory can be locked through one mount at a time") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  base::Descriptor ours = open_path(mounts.here / "db-shm", O_CREAT | O_RDWR);
  const base::Descriptor theirs = open_path(mounts.there / "db-shm", O_RDWR);
  REQUIRE(lock_bytes(ours, F_SETLK, 128, 1) == 0);
  CHECK(lock_bytes(theirs, F_SETLK, 120, 1) == EAGAIN);
  ours = {};
  CHECK(lock_bytes(theirs, F_SETLK, 120, 1) == 0);
}

TEST_CASE("a wait for a lock can be interrupted, and leaves the mount usable") {
  if (!can_mount()) {
    return;
  }
  const SharedByMounts file;
  REQUIRE(lock_bytes(file.ours, F_OFD_SETLK, 0, 0) == 0);
  struct sigaction handled{};
  struct sigaction before{};
  handled.sa_handler = [](int) {};
  ::sigaction(SIGUSR1, &handled, &before);
  std::atomic<int> error = 0;
  std::thread waiter([&] { error = lock_bytes(file.theirs, F_SETLKW, 0, 0); });
  eventually([&] {
    ::pthread_kill(waiter.native_handle(), SIGUSR1);
    return error != 0;
  });
  CHECK(lock_bytes(file.ours, F_OFD_SETLK, 0, 0, F_UNLCK) == 0);
  waiter.join();
  ::sigaction(SIGUSR1, &before, nullptr);
  CHECK(error == EINTR);
  CHECK(lock_bytes(file.theirs, F_SETLK, 0, 0) == 0);
}

}  // namespace tests
