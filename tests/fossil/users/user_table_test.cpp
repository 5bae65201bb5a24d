#include "fossil/users/user_table.h"

#include "fossil/export/listeners.h"
#include "fossil/filesystem/admin_files.h"
#include "ninep/client/client.h"
#include "tests/fossil/support/rig.h"

namespace fossil {

using base::ErrorKind;
using tests::error_kind;

TEST_CASE("a users file gives names, members and leaders") {
  const UserTable table = UserTable::parse(
      UserTable::usual().text() +
      "# comment\r\nold : ann : :\r\n\r\nstaff:staff:ann:ann,bob\r\nbob:bob::\nall:all::bob");
  CHECK(table.name_of("old") == "ann");
  CHECK(table.name_of("ann") == "(ann)");
  CHECK(table.id_of("ann") == "old");
  CHECK(table.id_of("stranger") == "stranger");
  CHECK(error_kind([&] { table.id_of("old"); }) == ErrorKind::permission);
  CHECK(table.is_member("old", "staff"));
  CHECK(table.leads("old", "staff"));
  CHECK(!table.leads("bob", "staff"));
  CHECK(table.leads("bob", "all"));
  CHECK(tests::error_message([] { UserTable::parse("a:a::\nb:b"); }) ==
        "/active/adm/users:2: expected id:name:leader:members");
}

TEST_CASE("a users file is refused for each kind of mistake, with its line") {
  const std::string usual = UserTable::usual().text();
  for (const char* line :
       {"a:adm::", "adm:a::", "a:a:nobody:", "a:a::nobody", "a(:a::", ":a::", "a:a:::"}) {
    CHECK(tests::contains(tests::error_message([&] { UserTable::parse(usual + line, "file"); }),
                          "file:6: "));
  }
  CHECK(tests::contains(tests::error_message([] { UserTable::parse("adm:adm::"); }),
                        "none is mandatory"));
}

TEST_CASE("each field of a wstat has its own rule") {
  struct Row {
    const char* user;
    FileChange change;
    bool is_allowed;
    bool changes_owners = false;
  };
  const std::vector<Row> rows{{"ann", {.mode = 0600}, true},
                              {"lead", {.mode = 0600}, true},
                              {"mate", {.mode = 0600}, false},
                              {"ann", {.mtime = 1}, true},
                              {"mate", {.mtime = 1}, false},
                              {"lead", {.size = 1}, true},
                              {"mate", {.size = 1}, false},
                              {"mate", {.name = "new"}, true},
                              {"none", {.name = "new"}, false},
                              {"ann", {.gid = "club"}, true},
                              {"ann", {.gid = "band"}, false},
                              {"lead", {.gid = "band"}, true},
                              {"lead", {.gid = "club"}, false},
                              {"ann", {.uid = "mate"}, false},
                              {"mate", {.uid = "mate"}, true, true},
                              {"mate", {.mode = 0600}, true, true},
                              {"mate", {.uid = "noworld"}, false, true}};
  const auto table =
      std::make_shared<UserTable>(UserTable::parse(
          UserTable::usual().text() + "ann:ann::\nlead:lead::\nmate:mate::\nteam:team:lead:ann,"
                                      "mate\nclub:club:mate:ann\nband:band:lead:\n"));
  tests::Rig rig;
  for (size_t index = 0; index < rows.size(); ++index) {
    CAPTURE(index);
    const std::string directory = fmt::format("/active/{}", index);
    AdminFiles(rig.system()).create(directory, {"adm", "adm", venti::kModeDirectory | 0777});
    AdminFiles(rig.system()).create(directory + "/file", {"ann", "team", 0666});
    rig.user = {
        .id = rows[index].user, .table = table, .changes_owners = rows[index].changes_owners};
    CHECK(error_kind([&] { rig.change(directory + "/file", rows[index].change); }) ==
          (rows[index].is_allowed ? std::nullopt : std::optional(ErrorKind::permission)));
  }
}

TEST_CASE("the disk's users file decides what clients see and may do") {
  tests::Rig rig;
  rig.create("/active/adm", venti::kModeDirectory | 0755);
  rig.put("/active/for-group", base::bytes_of("text"), 0660);
  rig.put("/active/for-all", base::bytes_of("text"), 0644);
  base::EventLoop loop(1);
  Listeners listeners(loop, rig.system());
  const auto attach = [&](const std::string& user, const std::string& tree = "") {
    return ninep::Client(listeners.connect()).attach(user, tree);
  };
  const auto opens = [&](const std::string& user, const std::string& name, bool write) {
    return error_kind([&] { attach(user).walk(name).open({.read = true, .write = write}); });
  };

  SUBCASE("a good one") {
    rig.put("/active/adm/users",
            "adm:adm::ann,bob\nnoworld:noworld::cy\nwrite:write::ann\nnone:none::\nsys:sys::\n1:"
            "ann::\n2:bob::\n3:cy::\n");
    attach("ann").create("hers", 0644, {});
    CHECK(rig.find("/active/hers").status.entry.uid == "1");
    CHECK(attach("ann").walk("hers").stat().uid == "ann");
    CHECK(opens("ann", "for-group", true) == std::nullopt);
    CHECK(opens("bob", "for-group", false) == std::nullopt);
    CHECK(opens("bob", "for-group", true) == ErrorKind::read_only);
    CHECK(opens("dee", "for-group", false) == ErrorKind::permission);
    CHECK(opens("dee", "for-all", false) == std::nullopt);
    CHECK(opens("cy", "for-all", false) == ErrorKind::permission);
  }
  SUBCASE("a bad one lets in only the owner") {
    rig.put("/active/adm/users", "nonsense");
    CHECK(tests::contains(tests::error_message([&] { attach("adm"); }), "users:1:"));
    attach("anyone", "!main").walk("active/adm/users").remove();
    CHECK(attach("adm").list().size() == 3);
  }
  SUBCASE("a change reaches those who are attached already") {
    const ninep::RemoteFile root = attach("dee");
    CHECK(error_kind([&] { root.walk("for-group").open({.read = true}); }) ==
          ErrorKind::permission);
    listeners.users().edit([](UserTable& table) {
      table.add("dee", "dee");
      table.add_member("adm", "dee");
    });
    CHECK(error_kind([&] { root.walk("for-group").open({.read = true}); }) == std::nullopt);
  }
  SUBCASE("a snapshot keeps the permissions that it was taken with") {
    const std::string snapshot = "main" + rig.system().take_snapshot().path;
    rig.change("/active/for-group", {.mode = 0666});
    rig.change("/active/for-all", {.mode = 0600});
    CHECK(error_kind([&] { attach("dee", snapshot).walk("for-group").open({.read = true}); }) ==
          ErrorKind::permission);
    CHECK(error_kind([&] { attach("dee", snapshot).walk("for-all").open({.read = true}); }) ==
          std::nullopt);
  }
}

}  // namespace fossil
