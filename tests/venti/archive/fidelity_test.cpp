#include <fcntl.h>
#include <sys/stat.h>

#include "tests/support/host_files.h"
#include "tests/venti/archive/crafted.h"
#include "tests/venti/archive/workshop.h"
#include "tests/venti/program/running_server.h"

namespace venti {

using namespace tests;

TEST_CASE("vac reads, and unvac writes, only the data of a sparse file") {
  const Workshop shop;
  make_sparse_file(shop / "sparse");
  CHECK(contains(shop.run("vac -s -f s.vac sparse").errors, "\n262144 data bytes written, 0 "));
  shop.shell("mkdir out; cd out; unvac ../s.vac; cmp -n 34M sparse ../sparse");
  CHECK(shop.shell("stat -c %s out/sparse") == "1099511627776\n");
  CHECK(std::stoi(shop.shell("du -k out/sparse")) < 200);
}

TEST_CASE("vac and unvac go deeper than they may open files") {
  const Workshop shop;
  make_deep_tree(shop / "deep", 300);
  CHECK(shop.shell(R"(ulimit -n 128; vac -f d.vac deep; mkdir out; cd out; unvac ../d.vac
                      find . -name z | wc -l)") == "301\n");
}

TEST_CASE("vac keeps and reports a file that changes while it is read") {
  const Workshop shop;
  const std::string path = shop / "busy";
  write_file(path, std::string(4 * base::kMiB, 'x'));
  const Meddler meddler([&] { ::utimensat(AT_FDCWD, path.c_str(), nullptr, 0); });
  Outcome outcome;
  REQUIRE(eventually([&] {
    outcome = shop.run("vac -f b.vac busy");
    return outcome.status == 1;
  }));
  CHECK(contains(outcome.errors, "busy: it changed while it was read"));
  CHECK(shop.shell("unvac -t b.vac") == "busy\n");
}

TEST_CASE("-q does not trust a time as recent as the archive that recorded it") {
  const Workshop shop;
  shop.shell(R"(touch -d '1 hour' stamp; echo old > f; touch -r stamp f
                vac -f plain.vac f; vac -a days.vac f; echo new > f; touch -r stamp f)");
  CHECK(shop.shell("unvac -c $(vac -q -d $(cat plain.vac) f)") == "new\n");
  CHECK(shop.shell("vac -q -a days.vac f; unvac -c days.vac") == "old\nnew\n");
}

TEST_CASE("vac says what it does not keep, and narrows the mode of a file with an ACL") {
  const Workshop shop;
  shop.shell("mkdir d; touch d/acl d/a; ln d/a d/b; ln d/a d/c");
  if (!give_acl(shop / "d/acl", base::kAccessAcl)) {
    return;
  }
  const Outcome outcome = shop.run("vac -f d.vac d");
  CHECK(outcome.status == 0);
  CHECK(contains(outcome.errors, "the ACL of d/acl is not kept"));
  CHECK(contains(outcome.errors, "hard links become separate files: d/b and 1 more"));
  CHECK(contains(shop.shell("unvac -tv d.vac d/acl"), "--rw------- "));
}

TEST_CASE("unvac restores an ACL, and takes none from the directory") {
  const Workshop shop;
  shop.shell("mkdir out");
  if (!give_acl(shop / "out", base::kDefaultAcl)) {
    return;
  }
  const auto store = shop.connect();
  Crafter crafter(*store);
  ArchivedFile listed = crafter.file("listed", "", 0660);
  listed.info.posix.attributes[base::kAccessAcl] = acl_for_one_user().encode();
  ArchivedFile garbled = crafter.file("garbled", "", 0660);
  garbled.info.posix.attributes[base::kAccessAcl] = "nonsense";
  const Score score = crafter.archive(
      {listed, garbled, crafter.file("plain", "", 0660), crafter.directory("sub", {})});
  store->sync();
  CHECK(
      contains(shop.run("cd out; unvac " + score.hex()).errors, "the ACL of garbled is not kept"));
  CHECK(shop.shell("cd out; stat -c %a garbled listed plain") == "600\n660\n660\n");
  CHECK(acl_of(shop / "out/listed") == acl_for_one_user().encode());
  CHECK(acl_of(shop / "out/plain") == "");
  CHECK(acl_of(shop / "out/sub") == "");
  CHECK(acl_of(shop / "out/sub", base::kDefaultAcl) == "");
}

TEST_CASE("unvac reports a hard link without its file, and passes over the directory of links") {
  const Workshop shop;
  const auto store = shop.connect();
  Crafter crafter(*store);
  ArchivedFile stub = crafter.file("stub", "");
  stub.info.is_stub = true;
  stub.info.qid = 7;
  const Score score =
      crafter.archive({crafter.directory(std::string(kLinksName), {crafter.file("1", "hidden")}),
                       stub, crafter.file("whole", "text")});
  store->sync();
  const Outcome outcome = shop.run("mkdir out; cd out; unvac " + score.hex());
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "stub"));
  CHECK(shop.shell("ls -A out") == "whole\n");
  CHECK(shop.run("unvac -c " + score.hex()).output == "text");
}

TEST_CASE("vac leaves out the store that it writes to, under any name") {
  const Workshop shop;
  shop.shell("echo text > file; ln store/data alias");
  const Outcome outcome = shop.run("vac -f all.vac .");
  CHECK(outcome.status == 0);
  CHECK(contains(outcome.errors, "leaving out store, which belongs to the server"));
  CHECK(shop.shell("unvac -t all.vac") == "file\n");

  // The store of another server is like any other folder.
  const RunningVenti other(shop / "other");
  CHECK(shop.shell(fmt::format("venti='{}'; unvac -t $(vac other store) | grep /$",
                               other.address())) == "store/\n");
}

}  // namespace venti
