#include "fossil/users/user_table.h"

#include "fossil/service/listeners.h"
#include "ninep/client/client.h"
#include "tests/fossil/support/rig.h"

namespace fossil {

using base::ErrorKind;
using tests::error_kind;

TEST_CASE("a users file gives names, members and leaders") {
  const UserTable table =
      UserTable::parse("# comment\r\nold : ann : :\r\n\r\nstaff:staff:ann:ann,bob\r\nall:all::bob");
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

TEST_CASE("the disk's users file decides what clients see and may do") {
  tests::Rig rig;
  rig.create("/active/adm", venti::kModeDirectory | 0755);
  rig.put("/active/for-group", base::bytes_of("text"), 0660);
  rig.put("/active/for-all", base::bytes_of("text"), 0644);
  base::EventLoop loop(1);
  Listeners listeners(loop, rig.files(), rig.log);
  const auto attach = [&](const std::string& user, const std::string& tree = "") {
    return ninep::Client(listeners.connect()).attach(user, tree);
  };
  const auto opens = [&](const std::string& user, const std::string& name, bool write) {
    return error_kind([&] { attach(user).walk(name).open({.read = true, .write = write}); });
  };

  SUBCASE("a good one") {
    rig.put("/active/adm/users", "adm:boss::ann,bob\nnoworld:noworld::cy\nwrite:write::ann\n");
    CHECK(attach("ann").walk("for-all").stat().uid == "boss");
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
  SUBCASE("nobody is the owner over TCP") {
    const base::Address address = listeners.add(base::Address::tcp("127.0.0.1", 0), Trust::names);
    CHECK(error_kind([&] { ninep::Client(base::dial(address)).attach("adm", "!main"); }) ==
          ErrorKind::permission);
  }
}

}  // namespace fossil
