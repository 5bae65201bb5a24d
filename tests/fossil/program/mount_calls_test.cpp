#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <future>

#include <doctest/doctest.h>

#include "tests/fossil/program/mounted_site.h"

namespace tests {

TEST_CASE("a file can be made without a name, and two names can be exchanged") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  const base::Descriptor nameless = open_path(mounts.here / "", O_TMPFILE | O_RDWR);
  write_text(nameless, "new");
  const std::string by_number = fmt::format("/proc/self/fd/{}", nameless.get());
  const std::string one = mounts.here / "one";
  const std::string other = mounts.here / "other";
  REQUIRE(::linkat(AT_FDCWD, by_number.c_str(), AT_FDCWD, one.c_str(), AT_SYMLINK_FOLLOW) == 0);
  REQUIRE(::mkdir(other.c_str(), 0755) == 0);
  REQUIRE(::renameat2(AT_FDCWD, one.c_str(), AT_FDCWD, other.c_str(), RENAME_EXCHANGE) == 0);
  CHECK(read_file(mounts.there / "other") == "new");
  CHECK(S_ISDIR(status_of(mounts.there / "one").st_mode));
}

TEST_CASE("whatever is open can be looked at after its removal") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  REQUIRE(::mkdir((mounts.here / "directory").c_str(), 0755) == 0);
  REQUIRE(::mkfifo((mounts.here / "fifo").c_str(), 0644) == 0);
  REQUIRE(::symlink("target", (mounts.here / "link").c_str()) == 0);
  for (const std::string name : {"directory", "fifo", "link"}) {
    const base::Descriptor opened = open_path(mounts.here / name, O_PATH | O_NOFOLLOW);
    REQUIRE(std::remove((mounts.there / name).c_str()) == 0);
    CHECK(eventually([&] {
      struct stat status{};
      REQUIRE(::fstat(opened.get(), &status) == 0);
      return status.st_nlink == 0;
    }));
  }
}

TEST_CASE("a time that is set after a write through a mapping stays") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  const base::Descriptor file = open_path(mounts.here / "file", O_CREAT | O_RDWR);
  write_text(file, "old");
  auto* mapped = static_cast<char*>(::mmap(nullptr, 3, PROT_WRITE, MAP_SHARED, file.get(), 0));
  mapped[0] = 'O';
  const std::array<timespec, 2> times{{{5, 0}, {5, 0}}};
  REQUIRE(::futimens(file.get(), times.data()) == 0);
  ::munmap(mapped, 3);
  REQUIRE(::fsync(file.get()) == 0);
  CHECK(status_of(mounts.there / "file").st_mtime == 5);
  CHECK(read_file(mounts.there / "file") == "Old");
}

TEST_CASE("appends through two mounts each land in one piece") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  write_file(mounts.here / "log", "");
  const auto append = [](const std::string& path, char letter) {
    const base::Descriptor log = open_path(path, O_WRONLY | O_APPEND);
    for (int line = 0; line < 200; ++line) {
      write_text(log, std::string(999, letter) + "\n");
    }
  };
  auto other = std::async(std::launch::async, append, mounts.there / "log", 'b');
  append(mounts.here / "log", 'a');
  other.get();
  CHECK(shell(R"(grep -cxE 'a{999}|b{999}' "$1")", {mounts.here / "log"}) == "400\n");
}

TEST_CASE("a handle leads to its file on another mount, which has never seen it") {
  if (::geteuid() != 0) {
    skip("run the tests as root");
    return;
  }
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  shell(R"(mkdir -p "$1/a/b"; echo old >"$1/a/b/file")", {mounts.here / ""});
  const std::string past = mounts.here.point + mounts.site.con("snap") + "/a/b/file";
  write_file(mounts.here / "a/b/file", "new\n");
  const base::Descriptor other_mount = open_path(mounts.there.point, O_RDONLY);
  for (const std::string& path : {mounts.here / "a/b/file", past}) {
    alignas(file_handle) std::array<char, sizeof(file_handle) + MAX_HANDLE_SZ> room{};
    auto* handle = reinterpret_cast<file_handle*>(room.data());
    handle->handle_bytes = MAX_HANDLE_SZ;
    int mount_id = 0;
    REQUIRE(::name_to_handle_at(AT_FDCWD, path.c_str(), handle, &mount_id, 0) == 0);
    const base::Descriptor opened(::open_by_handle_at(other_mount.get(), handle, O_RDONLY));
    CHECK(text_in(opened) == read_file(path));
  }
}

TEST_CASE("large attributes follow their file, and too many are refused as on ext4") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  const std::string path = mounts.here / "file";
  const std::string value(65536, 'v');
  write_file(path, "");
  int error = 0;
  for (int count = 0; error == 0; ++count) {
    const std::string name = fmt::format("user.{}", count);
    error = error_of(::setxattr(path.c_str(), name.c_str(), value.data(), value.size(), 0));
  }
  CHECK(error == ENOSPC);
  CHECK(error_of(::getxattr(path.c_str(), "other.name", nullptr, 0)) == EOPNOTSUPP);
  shell(R"(cd "$1"; mkdir d; ln file link; mv link d/; rm file)", {mounts.here / ""});
  std::string found(value.size(), '\0');
  CHECK(::getxattr((mounts.there / "d/link").c_str(), "user.14", found.data(), found.size()) ==
        65536);
  CHECK((found == value));
  mounts.site.ok({"check"});
}

}  // namespace tests
