#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/extended_attributes.h"
#include "base/net/socket.h"
#include "ninep/client/posix_client.h"
#include "tests/fossil/program/mounted_site.h"
#include "tests/support/host_files.h"
#include "tests/venti/program/running_server.h"

namespace tests {

TEST_CASE_FIXTURE(Site, "put and get move only the data of a sparse file") {
  ok({"format", "--size", "8M"});
  make_sparse_file(scratch / "sparse");
  ok({"put", scratch / "sparse", "/active/sparse"});
  ok({"get", "/active/sparse", scratch / "copy"});
  shell(R"(cmp -n 34M "$1/sparse" "$1/copy")", {scratch.path()});
  CHECK(status_of(scratch / "copy").st_size == off_t{1} << 40);
  CHECK(status_of(scratch / "copy").st_blocks < 400);
}

TEST_CASE_FIXTURE(RunningSite, "put and get go deeper than they may open files") {
  make_deep_tree(scratch / "deep", 150);
  CHECK(shell(R"(ulimit -n 100; cd "$2"; "$1" put -d "$3" deep /active/deep
                 "$1" get -d "$3" /active/deep copy; find copy -name z | wc -l)",
              {FOSSILFS_PROGRAM, scratch.path(), directory}) == "151\n");
}

TEST_CASE_FIXTURE(Site, "put and get keep hard links, also over an earlier copy") {
  ok({"format", "--size", "8M"});
  shell(R"(mkdir -p "$1"/{a,b}; cd "$1"; echo text >a/file; ln a/file b/file; ln a/file third
           mkfifo fifo; ln fifo b/fifo)",
        {scratch / "tree"});
  for (int round = 0; round < 2; ++round) {
    CHECK(fossilfs({"put", scratch / "tree", "/active/tree"}).errors == "");
    CHECK(fossilfs({"get", "/active/tree", scratch / "copy"}).errors == "");
    CHECK(shell(R"(cd "$1"; stat -c %h a/file b/file third fifo; cat third; ls -A)",
                {scratch / "copy"}) == "3\n3\n3\n2\ntext\na\nb\nfifo\nthird\n");
  }
}

TEST_CASE_FIXTURE(Site, "put and get keep ACLs, and take none from the directory") {
  ok({"format", "--size", "8M"});
  shell(R"(cd "$1"; mkdir shared out plain; touch shared/listed plain/file)", {scratch.path()});
  if (!give_acl(scratch / "shared/listed", base::kAccessAcl) ||
      !give_acl(scratch / "shared", base::kDefaultAcl) ||
      !give_acl(scratch / "out", base::kDefaultAcl)) {
    return;
  }
  ok({"put", scratch / "shared", "/active/shared"});
  ok({"put", scratch / "plain", "/active/shared/"});
  ok({"put", scratch / "plain/file", "/active/shared/"});
  ok({"get", "/active/shared", scratch / "out/"});
  CHECK(acl_of(scratch / "out/shared/listed") == acl_for_one_user().encode());
  CHECK(acl_of(scratch / "out/shared", base::kDefaultAcl) == acl_for_one_user().encode());
  CHECK(acl_of(scratch / "out/shared/plain", base::kDefaultAcl) == "");
  for (const std::string name : {"", "file", "plain", "plain/file"}) {
    CHECK_MESSAGE(acl_of(scratch / ("out/shared/" + name)) == "", name);
  }
}

TEST_CASE_FIXTURE(Site, "get narrows the mode of a file whose group it cannot keep") {
  if (::geteuid() != 0) {
    skip("run as root");
    return;
  }
  ok({"format", "--size", "8M"});
  shell(
      R"(mkdir "$1"; cd "$1"; touch open private; chmod 644 open; chmod 660 private; chgrp 54321 *)",
      {scratch / "tree"});
  ok({"put", scratch / "tree", "/active/tree"});
  const Outcome get = run({"setpriv", "--bounding-set=-chown", FOSSILFS_PROGRAM, "get", "-d",
                           directory, "/active/tree", scratch / "copy"});
  CHECK(get.status == 0);
  CHECK(get.errors ==
        "fossilfs get: warning: /active/tree/private: its group cannot be kept, so its mode is "
        "600\n");
  CHECK(shell(R"(stat -c %a "$1"/*)", {scratch / "copy"}) == "644\n600\n");
}

TEST_CASE_FIXTURE(RunningSite, "put and get keep and report a file that changes while it is read") {
  const auto reports_change = [this](const Words& words) {
    const Outcome outcome = fossilfs(words);
    return outcome.status == 1 && contains(outcome.errors, "busy: it changed while it was read");
  };
  const std::string path = scratch / "busy";
  write_file(path, std::string(4 * base::kMiB, 'x'));
  {
    const Meddler meddler([&] { ::utimensat(AT_FDCWD, path.c_str(), nullptr, 0); });
    CHECK(eventually([&] { return reports_change({"put", path, "/active/busy"}); }));
  }
  ninep::PosixClient client(base::dial(base::Address::unix_socket(directory + "/9p")));
  ninep::RemotePosixFile file = client.attach("", ::geteuid(), "!main").walk("active/busy");
  file.open({.write = true});
  const Meddler meddler([&] { file.write(0, base::bytes_of("x")); });
  CHECK(eventually([&] { return reports_change({"get", "/active/busy", scratch / "copy"}); }));
  CHECK(status_of(scratch / "copy").st_size == status_of(path).st_size);
}

TEST_CASE_FIXTURE(Site, "put leaves out the server's directory and store, under any name") {
  const RunningVenti separate(scratch / "store");
  start({"--venti", separate.address()});
  shell(R"(cd "$1"; echo text >file; ln data/disk alias)", {scratch.path()});
  for (const bool is_running : {true, false}) {
    const Outcome put = fossilfs({"put", scratch.path(), "/active/home"});
    CHECK(put.status == 0);
    CHECK(contains(put.errors, "/data, which belongs to the server"));
    CHECK(ok({"ls", "/active/home"}) == "file\n");
    if (is_running) {
      stop();
    }
  }
  CHECK(contains(fossilfs({"put", scratch / "alias", "/active/"}).errors, "leaving out"));
}

TEST_CASE("put and vac leave out the server's mounts, unless an operand is on one") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  site.ok({"put", "-", "/active/tree/file"}, "text");
  CHECK(contains(site.fossilfs({"put", site.scratch.path(), "/active/home"}).errors,
                 "/place, which belongs"));
  CHECK(site.ok({"ls", "/active/home"}) == "");
  site.venti({"vac", "-f", site.scratch / "home.vac", site.scratch.path()});
  CHECK_FALSE(contains(site.venti({"unvac", "-t", site.scratch / "home.vac"}), "/place"));
  site.ok({"put", mount / "tree", "/active/again"});
  CHECK(site.ok({"cat", "/active/again/file"}) == "text");
}

TEST_CASE("put keeps capabilities, and get goes on past an attribute that the host refuses") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  shell(R"(mkdir "$1"; cd "$1"; touch a b c)", {mount / "tree"});
  base::write_extended_attribute(AT_FDCWD, mount / "tree/b", "user.large", std::string(60000, 'v'));
  const Outcome got = site.fossilfs({"get", "/active/tree", site.scratch / "copy"});
  const bool has_large =
      base::find_extended_attribute(AT_FDCWD, site.scratch / "copy/b", "user.large").has_value();
  CHECK(got.status == (has_large ? 0 : 1));
  CHECK(shell(R"(ls "$1")", {site.scratch / "copy"}) == "a\nb\nc\n");

  if (::geteuid() != 0) {
    skip("only root can set capabilities");
    return;
  }
  std::string capability(20, '\0');
  capability[3] = 2;  // The format's revision.
  capability[5] = 0x20;
  base::write_extended_attribute(AT_FDCWD, site.scratch / "copy/a", base::kCapabilityAttribute,
                                 capability);
  site.ok({"put", site.scratch / "copy/a", "/active/program"});
  CHECK(base::find_extended_attribute(AT_FDCWD, mount / "program", base::kCapabilityAttribute) ==
        capability);
}

TEST_CASE_FIXTURE(RunningSite, "put --update skips what is unchanged, and keeps links to it") {
  const std::string tree = scratch / "tree";
  shell(
      R"(mkdir -p "$1/d"; cd "$1"; for name in same grown touched private d/linked; do echo old >$name; done
           touch -d @1000 * d/*)",
      {tree});
  ok({"put", tree, "/active/tree"});
  shell(R"(cd "$1"; for name in same touched private d/linked; do echo new >$name; done
           echo longer >grown; echo added >d/added; ln d/linked second; chmod 600 private
           touch -d @1000 * d/*; touch -d @1001 touched)",
        {tree});
  CHECK(fossilfs({"put", "--update", tree, "/active/tree"}).errors == "");
  ok({"get", "/active/tree", scratch / "copy"});
  CHECK(
      shell(
          R"(cd "$1"; cat same grown touched private d/added second; stat -c %h second; stat -c %Y d)",
          {scratch / "copy"}) == "old\nlonger\nnew\nnew\nadded\nold\n2\n1000\n");
}

TEST_CASE_FIXTURE(RunningSite, "put --update leaves no ACL that the source has lost") {
  const std::string tree = scratch / "tree";
  shell(R"(mkdir "$1"; touch "$1/file")", {tree});
  if (!give_acl(tree + "/file", base::kAccessAcl) || !give_acl(tree, base::kDefaultAcl)) {
    return;
  }
  ok({"put", tree, "/active/tree"});
  base::remove_extended_attribute(AT_FDCWD, tree + "/file", base::kAccessAcl);
  base::remove_extended_attribute(AT_FDCWD, tree, base::kDefaultAcl);
  ok({"put", "--update", tree, "/active/tree"});
  ok({"get", "/active/tree", scratch / "copy"});
  CHECK(acl_of(scratch / "copy/file") == "");
  CHECK(acl_of(scratch / "copy", base::kDefaultAcl) == "");
}

TEST_CASE_FIXTURE(RunningSite, "put and get carry more small files than go in one batch") {
  const std::string tree = scratch / "tree";
  const std::string describe =
      R"(cd "$1"; find . -type f -printf '%p %m %s %T@\n' -o -printf '%p %m %T@\n' | sort)";
  shell(R"(mkdir -p "$1/150d"; cd "$1"; for n in $(seq 300); do seq $((n * 10)) >$n; done
           head -c 9000 /dev/zero >>200; : >201; chmod 400 202; seq 200000 >203; echo inner >150d/file
           chmod 555 150d)",
        {tree});
  CHECK(fossilfs({"put", tree, "/active/tree"}).errors == "");
  con("snap -a -w");
  CHECK(fossilfs({"get", "/active/tree", scratch / "copy"}).errors == "");
  CHECK(run({"diff", "-r", tree, scratch / "copy"}).status == 0);
  CHECK(shell(describe, {scratch / "copy"}) == shell(describe, {tree}));
  shell(R"(chmod -R u+w "$1" "$2")", {tree, scratch / "copy"});
}

}  // namespace tests
