#include "base/host.h"
#include "tests/venti/archive/crafted.h"
#include "tests/venti/archive/workshop.h"

namespace venti {
namespace {

using namespace tests;

Outcome unpack_in_out(const Workshop& shop, const Score& score, const std::string& flags = "") {
  return shop.run(fmt::format("mkdir -p out; cd out; unvac {} {}", flags, score.hex()));
}

}  // namespace

TEST_CASE("unvac takes only the files named, and says which it lacks") {
  const Workshop shop;
  shop.shell("mkdir -p d/{a,ab,b}; touch d/{a,ab,b}/{x,y}; vac -f d.vac d");
  const Outcome listed = shop.run("unvac -t d.vac ./d/a/ d/a/x d/b/y d/b/z");
  CHECK(listed.output == "d/\nd/a/\nd/a/x\nd/a/y\nd/b/\nd/b/y\n");
  CHECK(listed.errors == "unvac: d/b/z: didn't find it in the archive\n");
  CHECK(listed.status == 1);
  CHECK(shop.shell("rm -r d; unvac -v d.vac d/b/y 2>&1; find d") ==
        "d/\nd/b/\nd/b/y\nd\nd/b\nd/b/y\n");
}

TEST_CASE("no name or link in an archive leads out of the target") {
  const Workshop shop;
  shop.shell("mkdir outside out; echo safe > outside/f; ln -s ../outside out/was-link");
  const std::string before = shop.shell("snapshot outside");
  const std::unique_ptr<Store> store = shop.connect();
  Crafter craft(*store);
  const ArchivedFile payload = craft.file("f", "overwritten");
  const Score first = craft.archive({
      craft.directory("..", {craft.directory("outside", {payload})}),
      craft.file("../outside/f", "overwritten"),
      craft.file(shop / "outside/f", "overwritten"),
      craft.file("", "nameless"),
      craft.file(std::string("nul\0", 4), "cut"),
      craft.file("twice", "../outside", kModeSymlink),
      craft.directory("twice", {payload}),
      craft.directory("was-link", {payload}),
      craft.file("x-link", "../outside/f", kModeSymlink),
      craft.file("z", "last", 0755 | kModeSetUid | kModeSetGid),
  });
  const Score second =
      craft.archive({craft.directory("twice", {payload}), craft.file("x-link", "replaced")});
  store->sync();
  const Outcome outcome = unpack_in_out(shop, first);
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "twice: the name is listed twice"));
  CHECK(unpack_in_out(shop, second, "-Td").status == 1);
  CHECK(shop.shell("snapshot outside") == before);
  CHECK(shop.shell("cd out; ls -A; stat -c %a z; cat x-link") ==
        "twice\nwas-link\nx-link\nz\n755\nreplaced");
}

TEST_CASE("a lost block costs its file or directory only, and -d can make up for it") {
  const Workshop shop;
  const std::unique_ptr<Store> store = shop.connect();
  Crafter craft(*store);
  ArchivedFile file = craft.file("a", "1234");
  file.content.score = Score::of(base::bytes_of("lost"));
  ArchivedFile directory = craft.directory("b", {file});
  directory.metadata.score = file.content.score;
  const Score damaged = craft.archive({file, directory, craft.file("c", "sound")});
  const Score only_file = craft.archive({file});
  store->sync();
  shop.shell("mkdir out; printf kept > out/a");
  const Outcome outcome = unpack_in_out(shop, damaged);
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "unvac: a: "));
  CHECK(contains(outcome.errors, "unvac: b/: "));
  CHECK(shop.shell("cd out; ls -A; cat a c") == "a\nb\nc\nkeptsound");

  CHECK(unpack_in_out(shop, only_file, "-d").status == 1);
  shop.shell("printf 'lost and more' > out/a");
  CHECK(unpack_in_out(shop, only_file, "-d").status == 0);
  CHECK(read_file(shop / "out/a") == "lost");
}

TEST_CASE("unvac unpacks the sample's archives, from plan9port's vac and from its fossil") {
  const std::optional<std::string> tarball = base::environment_variable("FOSSILFS_SAMPLE");
  if (!tarball) {
    skip("set FOSSILFS_SAMPLE to a tarball of data from plan9port; see doc/testing.md");
    return;
  }
  const Workshop shop("plan9port/venti", *tarball);
  CHECK(shop.shell(R"(mkdir v; cd v; unvac ../plan9port/vac.score
    sha256sum -c ../plan9port/vac.sha256 | wc -l)") == shop.shell("wc -l < plan9port/vac.sha256"));
  const std::string matching = shop.shell(R"(mkdir a; cd a; unvac ../plan9port/archive.score
    chmod -R u+w .; grep '  archive/' ../plan9port/disk.sha256 | sha256sum -c | wc -l)");
  CHECK(matching == shop.shell("find a/archive -type f | wc -l"));
}

}  // namespace venti
