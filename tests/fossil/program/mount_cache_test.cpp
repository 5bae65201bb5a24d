// What a mount lets the kernel keep, and how that ends when others change it.

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <random>

#include <doctest/doctest.h>

#include "tests/fossil/program/mounted_site.h"

namespace tests {
namespace {

std::string everything_under(const std::string& top) {
  return shell(R"(cd "$1"; find . -printf '%p %y %m %n %s %T@\n' 2>&1 | sort
                  { grep -r . . 2>&1 || true; } | sort; ls -d a b c a/a a/b a/c 2>/dev/null || true)",
               {top});
}

}  // namespace

TEST_CASE("a mount that has seen everything shows whatever another then changes") {
  if (!can_mount()) {
    return;
  }
  const MountedSite both;
  const Words changes{R"(echo $3 >$1)", R"(echo $3 >>$1)", R"(mkdir $1)", R"(rm -rf $1)",
                      R"(mv -T $1 $2)", R"(ln $1 $2)", R"(chmod 7$(($3 % 8))0 $1)",
                      // A listing that changes while its directory's time does not.
                      R"sh(t=$(stat -c %y .); touch $1; touch -d "$t" .)sh"};
  const Words names{"a", "b", "c", "a/a", "a/b", "a/c"};
  std::mt19937_64 random(1);
  for (int step = 0; step < 80; ++step) {
    const std::string& change = changes[random() % changes.size()];
    const std::string& one = names[random() % names.size()];
    const std::string& other = names[random() % names.size()];
    const MountProcess& mount = random() % 2 == 0 ? both.here : both.there;
    CAPTURE(step);
    shell(fmt::format(R"(cd "$4"; ({}) 2>/dev/null || true)", change),
          {one, other, std::to_string(step), mount / ""});
    REQUIRE(eventually(
        [&] { return everything_under(both.here / "") == everything_under(both.there / ""); }));
  }
}

TEST_CASE("what a mount has seen is not asked for again") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  const MountProcess mount(site, "place");
  shell(R"(cd "$1"; mkdir d; touch d/one d/two)", {mount / ""});
  const std::string look = R"(cd "$1"; ls -lR; test ! -e d/absent)";
  const std::string seen = shell(look, {mount / ""});
  // The second look has the kernel ask for what the first has left to it.
  shell(look, {mount / ""});
  ::kill(site.server->id(), SIGSTOP);
  const Outcome again = run({"timeout", "20", "sh", "-ec", look, "sh", mount / ""});
  ::kill(site.server->id(), SIGCONT);
  CHECK(again.output == seen);
}

TEST_CASE("once a console command has ended, no mount reaches what it replaced") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  shell(R"(cd "$1"; echo good >file; ln file link)", {mount / ""});
  site.con("snap -d /snapshot/first");
  shell(R"(cd "$1"; echo bad >file)", {mount / ""});
  site.ok({"restore", "-f", "/snapshot/first/file"});
  CHECK(shell(R"(cd "$1"; echo more >>file; cat file link)", {mount / ""}) == "good\nmore\nbad\n");
}

TEST_CASE("a directory that a crash has undone does not become the next one to be made") {
  if (!can_mount()) {
    return;
  }
  RunningSite site;
  const MountProcess mount(site, "place");
  site.con("halt");
  shell(R"(cp --sparse=always "$1/disk" "$1/earlier")", {site.directory});
  site.con("unhalt");
  REQUIRE(::mkdir((mount / "lost").c_str(), 0755) == 0);
  const base::Descriptor lost = open_path(mount / "lost", O_PATH);
  const ino_t number = status_of(mount / "lost").st_ino;
  site.stop(SIGKILL);
  shell(R"(cp --sparse=always "$1/earlier" "$1/disk")", {site.directory});
  site.ok({"put", "-", "/active/other/file"}, "precious");
  site.start();
  REQUIRE(eventually([&] { return ::access((mount / "other/file").c_str(), F_OK) == 0; }));
  REQUIRE(status_of(mount / "other").st_ino == number);
  CHECK(::unlinkat(lost.get(), "file", 0) != 0);
  CHECK(read_file(mount / "other/file") == "precious");
}

TEST_CASE("bytes that a full disk has refused are not read back") {
  if (!can_mount()) {
    return;
  }
  Site site;
  site.start({"--size", "8M", "--venti", "none"});
  site.con("lowspace -s off");
  const MountProcess mount(site, "place");
  const std::string old(8192, 'o');
  site.ok({"put", "-", "/active/file"}, old);
  site.con("snap");
  shell(R"(! dd if=/dev/urandom of="$1" bs=4k 2>/dev/null)", {mount / "filling"});
  const base::Descriptor file = open_path(mount / "file", O_RDWR);
  const std::string refused(old.size(), 'n');
  REQUIRE(error_of(::write(file.get(), refused.data(), refused.size())) == ENOSPC);
  CHECK(eventually([&] { return text_in(file).starts_with("ooo"); }));
  CHECK(read_file(mount / "file") == old);
}

}  // namespace tests
