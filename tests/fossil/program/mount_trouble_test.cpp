#include <fcntl.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/uio.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <future>

#include <doctest/doctest.h>

#include "tests/fossil/program/mounted_site.h"
#include "tests/support/proxy.h"

namespace tests {
namespace {

int error_of_writing(const base::Descriptor& file) {
  return error_of(::write(file.get(), "x", 1));
}

// Work for later, in a thread without the descriptors that are opened meanwhile. A program that
// inherited one with unsynced writes would wait for the server in closing it.
class Errand {
 public:
  explicit Errand(const std::function<void()>& work) {
    done_ = std::async(std::launch::async, [this, work] {
      is_apart_.set_value(::unshare(CLONE_FILES) == 0);
      if (is_wanted_.get_future().wait_for(std::chrono::minutes(1)) == std::future_status::ready) {
        work();
      }
    });
    REQUIRE(is_apart_.get_future().get());
  }

  void run() {
    is_wanted_.set_value();
    done_.get();
  }

 private:
  std::promise<bool> is_apart_;
  std::promise<void> is_wanted_;
  std::future<void> done_;
};

// A mount whose link can be cut.
struct DistantMount {
  RunningSite site;
  Proxy proxy{listen_on_tcp(site)};
  MountProcess mount{site, "place", {proxy.address().to_string()}};

  // The server carries `call` out, and its answer is lost.
  int cut_short(const std::function<int()>& call, const std::function<bool()>& is_done) {
    proxy.stall_replies(true);
    auto result = std::async(std::launch::async, call);
    REQUIRE(eventually(is_done));
    proxy.drop_connections();
    proxy.stall_replies(false);
    return result.get();
  }
};

}  // namespace

TEST_CASE("mount(8)'s program mounts in the background, with the options of an fstab") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  site.ok({"put", "-", "/active/file"}, "text");
  const std::string program = site.scratch / "mount.fuse.fossilfs";
  const std::string point = site.scratch / "place";
  std::filesystem::create_symlink(FOSSILFS_PROGRAM, program);
  CHECK(run({program, site.directory, point, "-o", "nonsense"}).status == 1);
  CHECK(run({program, site.directory, point, "-o", "aname=main/absent"}).status == 32);
  const Outcome mounted =
      run({program, site.directory, point, "-n", "-o", "ro,nofail,_netdev,aname=main/active"});
  REQUIRE_MESSAGE(mounted.status == 0, mounted.errors);
  CHECK(read_file(point + "/file") == "text");
  CHECK(error_of(::unlink((point + "/file").c_str())) == EROFS);
  shell(R"(fusermount3 -u "$1")", {point});
}

TEST_CASE("a mount outlasts a restart, with its open files and directories") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  const MountProcess mount(site, "place");
  Errand restart([&] { site.start({"-c", "fsys main wstat /active/old new - - - -"}); });
  REQUIRE(::mkdir((mount / "old").c_str(), 0755) == 0);
  const base::Descriptor directory = open_path(mount / "old", O_PATH);
  const base::Descriptor file = open_path(mount / "old/file", O_CREAT | O_RDWR);
  const base::Descriptor locked = open_path(mount / "locked", O_CREAT | O_RDWR);
  REQUIRE(::flock(locked.get(), LOCK_EX) == 0);
  write_text(file, "before ");
  site.stop();
  auto waiting = std::async(std::launch::async, [&] { return error_of_writing(file); });
  restart.run();
  CHECK(waiting.get() == 0);
  CHECK(text_in(base::Descriptor(::openat(directory.get(), "file", O_RDONLY))) == "before x");
  CHECK(error_of_writing(locked) == EIO);
}

TEST_CASE("after a crash, a descriptor works if its writes were kept, and fails if not") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  const MountProcess mount(site, "place");
  Errand restart_as_earlier([&] {
    shell(R"(cp --sparse=always "$1/earlier" "$1/disk")", {site.directory});
    site.start();
  });
  const base::Descriptor kept = open_path(mount / "kept", O_CREAT | O_RDWR);
  const base::Descriptor lost = open_path(mount / "lost", O_CREAT | O_RDWR);
  write_text(kept, "kept");
  site.con("sync");
  site.con("halt");
  shell(R"(cp --sparse=always "$1/disk" "$1/earlier")", {site.directory});
  site.con("unhalt");
  write_text(lost, "lost");
  site.stop(SIGKILL);
  restart_as_earlier.run();
  CHECK(error_of(::close(::dup(lost.get()))) == EIO);
  CHECK(error_of_writing(kept) == 0);
  CHECK(error_of_writing(lost) == EIO);
  CHECK(error_of(::fsync(lost.get())) == EIO);
  CHECK(read_file(mount / "lost").empty());
}

TEST_CASE("after a crash, fsync fails once for a change that no descriptor answered for") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  const MountProcess mount(site, "place");
  const auto error_of_syncing = [&](const std::string& name) {
    return error_of(::fsync(open_path(mount / name, O_RDONLY).get()));
  };
  shell(R"(cd "$1"; mkdir renamed; touch renamed/old written private quiet)", {mount / ""});
  REQUIRE(error_of_syncing("") == 0);
  shell(R"(cd "$1"; mv renamed/old renamed/new; echo text >written; chmod 600 private)",
        {mount / ""});
  site.stop(SIGKILL);
  site.start();
  CHECK(error_of_syncing("quiet") == 0);
  for (const std::string name : {"renamed", "written", "private"}) {
    CHECK_MESSAGE(error_of_syncing(name) == EIO, name);
    CHECK_MESSAGE(error_of_syncing(name) == 0, name);
  }

  REQUIRE(::chmod((mount / "private").c_str(), 0644) == 0);
  site.stop();
  site.start();
  CHECK(error_of_syncing("private") == 0);
}

TEST_CASE("a synchronous write survives the death of the server, however it was asked for") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  const MountProcess mount(site, "place");
  for (const int flags : {O_WRONLY | O_SYNC, O_RDWR | O_DSYNC, O_WRONLY | O_APPEND, O_WRONLY}) {
    const std::string name = std::to_string(flags);
    const base::Descriptor file = open_path(mount / name, O_CREAT | flags);
    std::string text = "text";
    const iovec bytes{text.data(), text.size()};
    REQUIRE(::pwritev2(file.get(), &bytes, 1, 0, (flags & O_DSYNC) != 0 ? 0 : RWF_SYNC) == 4);
    site.stop(SIGKILL);
    site.start();
    CHECK(site.ok({"cat", "/active/" + name}) == text);
  }
}

TEST_CASE("a change whose answer is lost with the link is made once") {
  if (!can_mount()) {
    return;
  }
  DistantMount distant;
  const base::Descriptor log = open_path(distant.mount / "log", O_CREAT | O_WRONLY | O_APPEND);
  const auto stored = [&] { return distant.site.ok({"cat", "/active/log"}); };
  CHECK(distant.cut_short([&] { return error_of_writing(log); }, [&] { return stored() == "x"; }) ==
        0);
  CHECK(stored() == "x");
}

TEST_CASE("a program that waits for a stalled server can be killed") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  ::kill(site.server->id(), SIGSTOP);
  Process waiter({"/bin/mkdir", mount / "directory"});
  REQUIRE(eventually(
      [&] { return contains(read_file(fmt::format("/proc/{}/stat", waiter.id())), "(mkdir) S"); }));
  CHECK(waiter.stop(SIGTERM).status != 0);
  ::kill(site.server->id(), SIGCONT);
  write_file(mount / "file", "text");
  CHECK(site.ok({"cat", "/active/file"}) == "text");
}

TEST_CASE("a change whose caller was killed does not land on top of a later one") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  shell(R"(cd "$1"; for n in $(seq 12); do echo old >$n; done)", {mount / ""});
  site.con("halt");
  shell(R"(cd "$1"; for n in $(seq 12); do timeout 1.5 truncate -s 1 $n & done; wait
           for n in $(seq 12); do echo later | dd of=$n conv=notrunc status=none & done
           sleep 0.5; "$2" con -d "$3" unhalt; wait)",
        {mount / "", FOSSILFS_PROGRAM, site.directory});
  for (int name = 1; name <= 12; ++name) {
    CHECK(site.ok({"cat", fmt::format("/active/{}", name)}) == "later\n");
  }
}

}  // namespace tests
