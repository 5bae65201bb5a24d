#include "tests/fossil/program/site.h"

namespace tests {
namespace {

// The words after `marker` on the line that has it.
std::string rest_of_line(const std::string& text, const std::string& marker) {
  const size_t start = text.find(marker) + marker.size();
  return text.substr(start, text.find('\n', start) - start);
}

// The address of the last block of a type that `check pblock` prints.
std::string block_of_type(const Site& site, int type) {
  return shell(R"(awk -v type="$2" '$2 == type { last = $1 } END { printf "%s", last }' <<<"$1")",
               {site.con("check pblock"), std::to_string(type)});
}

}  // namespace

TEST_CASE_FIXTURE(Site, "create, stat, wstat, ls, remove and clri") {
  start();
  con("create /active/d adm sys d775");
  con("create '/active/d/it''s' adm sys al640");
  CHECK(con("stat '/active/d/it''s'") == "\tstat '/active/d/it''s' 'it''s' adm sys al640 0");
  CHECK(con("wstat '/active/d/it''s' new glenda - t600 5") ==
        "\told: wstat '/active/d/it''s' 'it''s' adm sys al640 0\n\tnew: wstat '/active/d/it''s' "
        "new glenda sys T600 5");
  CHECK(con("check pdir pfile").starts_with("/active/\n"));
  CHECK(con("ls /active/d") == "/active/d/new");
  const std::string snapshot = con("snap");
  CHECK(con("ls /snapshot") == snapshot + "/");
  for (const std::string& wrong :
       Words{"create /active/d adm adm 644", "create /active/s adm adm s644",
             "create /x adm adm 644", "create /active/x adm adm 999",
             "create /active/x noworld adm 644", "wstat /active other - - - -", "remove /active/d",
             "clri /active", "clri " + snapshot + "/d", "wstat " + snapshot + "/d x - - - -",
             "snap -s " + snapshot + "/d", "snap -d /active/x", "snap -d " + snapshot,
             "snap -d " + snapshot + "/x"}) {
    CHECK_MESSAGE(fossilfs({"con", wrong}).status == 1, wrong);
  }
  CHECK(fossilfs({"con", "remove /active/absent /active/d/new"}).status == 1);
  CHECK(con("ls /active/d") == "");
  ok({"put", make_tree(), "/active/d/tree"});
  con("clri /active/d " + snapshot);
  CHECK(con("ls /active") + con("ls /snapshot") == "");
  CHECK(contains(con("df"), "(0.0% used)"));
  ok({"check"});
}

TEST_CASE_FIXTURE(Site, "halt holds writers but not readers, the console or a stop") {
  start();
  ok({"put", "-", "/active/old"}, "text");
  CHECK(contains(fossilfs({"con", "unhalt"}).errors, "not halted"));
  con("halt");
  Process writer({FOSSILFS_PROGRAM, "put", "-d", directory, "-", "/active/new"}, "more");
  CHECK(eventually([&] { return contains(con("msg"), "nmsg 1 "); }));
  CHECK(ok({"cat", "/active/old"}) == "text");
  con("create /active/made adm adm 644");
  CHECK(contains(fossilfs({"con", "snap"}).errors, "halted"));
  CHECK(con("ls /active") == "/active/made\n/active/old");
  con("unhalt");
  CHECK(writer.wait().status == 0);
  con("halt");
}

TEST_CASE_FIXTURE(Site, "each edit of a block prints what undoes it, and check sees the harm") {
  start();
  const std::string text(20000, 'a');
  ok({"put", "-", "/active/file"}, text);
  const std::string pointers = block_of_type(*this, 1);
  const std::string leaf =
      "0x" +
      con("block " + pointers + " 16 4").substr(con("block " + pointers + " 16 4").rfind(' ') + 1);

  CHECK(rest_of_line(con("block " + leaf + " 1 2 4142"), "old: ").ends_with(" 1 2 6161"));
  CHECK(ok({"cat", "/active/file"}).starts_with("aABa"));
  con("block " + leaf + " 1 2 6161");
  CHECK(con("label " + leaf).starts_with("label 0x"));
  for (const std::string& harm :
       Words{"bfree " + leaf, "clrp " + pointers + " 0", "label " + leaf + " - - - - 99",
             "clre " + block_of_type(*this, 8) + " 0"}) {
    const std::string printed = con(harm);
    CHECK_MESSAGE(fossilfs({"check"}).status == 1, harm);
    con(rest_of_line(printed, printed.starts_with("old: ") ? "old: " : ""));
    CHECK(ok({"cat", "/active/file"}) == text);
    ok({"check"});
  }
  for (const std::string& wrong :
       Words{"clre " + leaf + " 0", "clrp " + pointers + " 409", "block 0xFFFFFF 0",
             "block " + leaf + " 0 1 xx", "check all"}) {
    CHECK_MESSAGE(fossilfs({"con", wrong}).status == 1, wrong);
  }

  con("clrp " + pointers + " 0");
  CHECK(contains(fossilfs({"con", "check"}).output, "fsck: 0 clri, 0 clre, 0 clrp, 1 bclose"));
  CHECK(contains(con("check bclose"), "closed or freed 1 block\nclean: "));
  con("clrp " + pointers + " 1");
  CHECK(contains(con("check fix venti snapshot"), "/active/lost+found/found-"));
}

}  // namespace tests
