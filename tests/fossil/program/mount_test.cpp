#include <fcntl.h>
#include <sys/statvfs.h>

#include <filesystem>

#include "tests/fossil/program/mounted_site.h"

namespace tests {
namespace {

bool is_mounted(const MountProcess& mount) {
  return contains(read_file("/proc/self/mountinfo"), mount.point + " ");
}

}  // namespace

TEST_CASE("a mount ends with a signal, even with files open, or by being unmounted") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  MountProcess mount(site, "new/place");
  REQUIRE(is_mounted(mount));
  SUBCASE("signal") {
    const base::Descriptor file = open_path(mount / "file", O_CREAT | O_RDWR);
    CHECK(mount.process.stop(SIGINT).status == 0);
    CHECK(error_of(::write(file.get(), "x", 1)) == ENOTCONN);
  }
  SUBCASE("unmounted") {
    shell(R"(fusermount3 -u "$1")", {mount.point});
    CHECK(mount.process.wait().status == 0);
  }
  CHECK(!is_mounted(mount));
}

TEST_CASE("a dead mount is cleared, and a place that is in use is refused") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  MountProcess(site, "a place").process.stop(SIGKILL);
  const MountProcess mount(site, "a place/", {"--aname", "main/active", site.directory + "/9p"});
  write_file(mount.point + "file", "text");
  CHECK(site.ok({"cat", "/active/file"}) == "text");
  CHECK(contains(site.fossilfs({"mount", mount.point}).errors, "is mounted there; run umount"));
  CHECK(contains(site.fossilfs({"mount", site.directory}).errors, "not an empty directory"));
  CHECK(contains(site.fossilfs({"mount", site.directory + "/disk/x"}).errors, "cannot make"));
  CHECK(contains(site.fossilfs({"mount", "--aname", "no", mount.point}).errors, "cannot attach"));
}

TEST_CASE("once a dead server has been waited for, calls fail and the mount can be removed") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  MountProcess mount(site, "place", {"-o", "wait=0"});
  const base::Descriptor file = open_path(mount / "file", O_CREAT | O_RDWR);
  site.stop(SIGKILL);
  CHECK(error_of(::write(file.get(), "x", 1)) == ENOTCONN);
  CHECK(error_of(::mkdir((mount / "directory").c_str(), 0755)) == ENOTCONN);
  CHECK(contains(site.fossilfs({"mount", mount.point}).errors, "no server is running"));
  const Outcome outcome = mount.process.stop(SIGTERM);
  CHECK(outcome.status == 0);
  CHECK(contains(outcome.errors, "lost the connection"));
  CHECK(!is_mounted(mount));
}

TEST_CASE("a server that has mounted itself stops with files open") {
  if (!can_mount()) {
    return;
  }
  Site site;
  site.start({"--mount", site.scratch / "place"});
  const base::Descriptor file = open_path(site.scratch / "place/active/file", O_CREAT | O_RDWR);
  write_text(file, "kept");
  CHECK(site.stop().status == 0);
  CHECK(std::filesystem::is_empty(site.scratch / "place"));
  CHECK(site.ok({"cat", "/active/file"}) == "kept");
}

TEST_CASE("a mount shows the disk's space, and a new snapshot with inodes of its own") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  struct statvfs space{};
  REQUIRE(::statvfs(mount.point.c_str(), &space) == 0);
  CHECK(space.f_blocks * space.f_frsize / (32 * base::kMiB) == 7);
  write_file(mount / "file", "old");
  CHECK(std::filesystem::is_empty(mount.point + "/snapshot"));
  const std::string kept = mount.point + site.con("snap") + "/file";
  write_file(mount / "file", "new");
  CHECK(read_file(kept) == "old");
  CHECK(status_of(kept).st_ino != status_of(mount / "file").st_ino);
  CHECK(error_of(::unlink(kept.c_str())) == EROFS);
}

TEST_CASE("the mount program takes the options of mount(8), and goes into the background") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const std::string program = site.scratch / "mount.fuse.fossilfs";
  const std::string point = site.scratch / "place";
  std::filesystem::create_symlink(FOSSILFS_PROGRAM, program);
  site.ok({"put", "-", "/active/file"}, "text");
  CHECK(run({program, site.directory, point, "-o", "nonsense"}).status == 1);
  CHECK(run({program, site.scratch / "nowhere", point}).status == 32);
  const std::string options = "ro,noatime,_netdev,x-systemd.automount,aname=main/active";
  REQUIRE(run({program, site.directory, point, "-n", "-o", options}).status == 0);
  CHECK(read_file(point + "/file") == "text");
  CHECK(error_of(::unlink((point + "/file").c_str())) == EROFS);
  CHECK(contains(read_file("/proc/mounts"), site.directory + " " + point + " fuse.fossilfs ro"));
  shell(R"(fusermount3 -u "$1")", {point});
}

TEST_CASE("each user of root's mount is themselves") {
  if (::geteuid() != 0) {
    skip("run the tests as root");
    return;
  }
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  const std::string path = mounts.here / "file";
  const auto try_open = [&](int flags) {
    return error_of(base::Descriptor(::open(path.c_str(), flags, 0600)).get());
  };
  REQUIRE(::chmod(mounts.site.scratch.path().c_str(), 0755) == 0);
  REQUIRE(::chmod((mounts.here / "").c_str(), 01777) == 0);
  CHECK(as_user(4001, [&] { return try_open(O_CREAT | O_WRONLY); }) == 0);
  CHECK(status_of(mounts.there / "file").st_uid == 4001);
  CHECK(status_of(mounts.there / "file").st_gid == 4001);
  CHECK(as_user(4002, [&] { return try_open(O_RDONLY); }) == EACCES);
  CHECK(as_user(4002, [&] { return error_of(::unlink(path.c_str())); }) == EPERM);

  REQUIRE(::chmod(path.c_str(), 04777) == 0);
  CHECK(as_user(4002, [&] { return error_of(::chmod(path.c_str(), 0777)); }) == EPERM);
  CHECK(as_user(4002, [&] {
          const base::Descriptor file(::open(path.c_str(), O_WRONLY));
          return error_of(::write(file.get(), "x", 1));
        }) == 0);
  CHECK(status_of(path).st_mode == (S_IFREG | 0777));

  CHECK(as_user(4002, [&] {
          const base::Descriptor file(::creat((mounts.here / "read only").c_str(), 0444));
          return error_of(::write(file.get(), "text", 4)) + error_of(::ftruncate(file.get(), 2));
        }) == 0);
  CHECK(read_file(mounts.there / "read only") == "te");
}

}  // namespace tests
