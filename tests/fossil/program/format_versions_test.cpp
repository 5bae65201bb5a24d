// Each released format has a fixture, which is never rewritten: the next format adds its own.

#include <filesystem>

#include "base/acl.h"
#include "base/checksum.h"
#include "base/file_device.h"
#include "fossil/disk/anchor.h"
#include "fossil/program/access.h"
#include "tests/fossil/program/site.h"
#include "tests/support/environment.h"

namespace tests {
namespace {

// The server was killed, so the disk has a journal to replay and an archive that waits.
struct OldSite : Site {
  OldSite() {
    shell(R"(tar -C "$1" -xSf "$2")",
          {scratch.path(), PROJECT_DIRECTORY "/tests/fixtures/format-1.tar.xz"});
  }

  void check_whole(const std::string& copy) const {
    ok({"get", "/", scratch / copy});
    CHECK(shell(R"(cd "$1"; sha256sum --quiet -c "$2/sums"
                   find . -mindepth 1 -printf '%p %y %m %l\n' | sort >"$2/found"
                   # Only root can give a file away, and without that it loses its setuid bit.
                   sort "$2/names" | comm -13 "$2/found" - | sed '/ 4751 /d' 
                   stat -c %.9Y active/exact)",
                {scratch / copy, scratch.path()}) == "-1000000000.123456789\n");
    ok({"check", "--read-data"});
  }
};

}  // namespace

TEST_CASE_FIXTURE(OldSite, "a disk and a store of format 1 open whole, and take changes") {
  const ScopedVariable locale("LC_ALL", "C");
  check_whole("stopped");
  start();
  ok({"put", "-", "/active/new"}, "text");
  archive();
  check_whole("running");
}

// Two disks have archived to the store. The first has forgotten an archive, whose file its snapshot
// and the second disk still have.
TEST_CASE_FIXTURE(Site, "a store that two disks share opens whole, and frees nothing of theirs") {
  bool has_pins = false;
  SUBCASE("from before pins") {}
  SUBCASE("with pins") {
    has_pins = true;
  }
  shell(R"(tar -C "$1" -xSf "$2")",
        {scratch.path(), fmt::format("{}/tests/fixtures/{}-1.tar.xz", PROJECT_DIRECTORY,
                                     has_pins ? "pins" : "notices")});
  const std::string file = read_file(scratch / "file");
  Site second;
  shell(R"(mv "$1" "$2")", {scratch / "second", second.directory});
  const std::string old_pins = run({VENTI_PROGRAM, "pins", directory + "/venti"}).output;
  CHECK(contains(old_pins, "(unknown)") != has_pins);
  CHECK((run({VENTI_PROGRAM, "gc", "--keep-roots", directory + "/venti"}).status == 0) == has_pins);
  start();
  if (!has_pins) {
    CHECK(contains(fossilfs({"reclaim"}).errors, "has not pinned what it needs; start its server"));
    second.start({"--venti", directory + "/venti/socket"});
    second.stop();
  }
  // Two copies that kept their old id could both take it for their own.
  const std::string pins = run({VENTI_PROGRAM, "pins", directory + "/venti"}).output;
  CHECK((has_pins || !contains(pins, old_pins.substr(0, old_pins.find(' ')))));
  ok({"reclaim"});
  CHECK(ok({"cat", "/snapshot/kept/file"}) == file);
  ok({"check", "--read-data"});
  con("snapclean 0");
  ok({"reclaim"});
  second.start({"--venti", directory + "/venti/socket"});
  CHECK(second.ok({"cat", "/active/file"}) == file);
  second.ok({"check", "--read-data"});
  second.stop();
}

// The server was killed, with one archive in Venti and later changes in its journal.
TEST_CASE_FIXTURE(Site, "a disk of format 2 opens with its links, lists and large attributes") {
  shell(R"(tar -C "$1" -xSf "$2")",
        {scratch.path(), PROJECT_DIRECTORY "/tests/fixtures/format-2.tar.xz"});
  const auto check_whole = [&](const std::string& tree, const std::string& text) {
    with_root(fossil::DataDirectory(directory), fossil::DataDirectory::Use::read,
              [&](const auto& root) {
                CHECK(root.walk(tree + "/b/two").attributes().links == 2);
                CHECK(root.walk(tree + "/b/two").qid() == root.walk(tree + "/a/one").qid());
                CHECK(root.walk(tree + "/a").extended_attribute(base::kAccessAcl).size() == 44);
                CHECK(root.walk(tree + "/a/one").extended_attribute("user.large") ==
                      std::string(20000, 'v'));
                CHECK(root.walk(tree + "/sparse").attributes().stored_bytes == 8192);
              });
    CHECK(ok({"cat", tree + "/b/two"}) == text);
  };
  check_whole("/archive/one", "first\n");
  check_whole("/active", "later\n");
  start();
  archive();
  stop();
  std::filesystem::remove(directory + "/disk");
  start({"--restore", "latest"});
  check_whole("/archive/one", "first\n");
  check_whole("/active", "later\n");
  ok({"check", "--read-data"});
}

TEST_CASE_FIXTURE(OldSite, "a disk of a later format is refused untouched") {
  {
    const auto disk = base::open_file_device(directory + "/disk", base::Access::write);
    const fossil::Layout layout = fossil::Anchor::read(*disk).layout;
    for (const uint64_t block : {layout.header().end, layout.header().end + 1}) {
      base::Bytes anchor = disk->read_bytes(block * layout.block_size(), 512);
      anchor[9] = 3;
      base::store_integer(std::span(anchor).last(4), base::crc32(std::span(anchor).first(508)));
      disk->write(block * layout.block_size(), anchor);
    }
  }
  const std::string before = read_file(directory + "/disk");
  for (const Words& command :
       {Words{"serve"}, {"serve", "--adopt"}, {"check", "--repair"}, {"ls"}}) {
    CHECK(contains(fossilfs(command).errors, "from a later fossilfs"));
  }
  CHECK((read_file(directory + "/disk") == before));
}

}  // namespace tests
