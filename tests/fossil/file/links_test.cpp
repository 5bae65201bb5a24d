#include <doctest/doctest.h>

#include "base/acl.h"
#include "base/checksum.h"
#include "fossil/filesystem/admin_files.h"
#include "fossil/filesystem/format.h"
#include "fossil/history/diff.h"
#include "fossil/history/restorer.h"
#include "fossil/history/versions.h"
#include "fossil/repair/repair.h"
#include "tests/fossil/support/archive_reader.h"
#include "tests/fossil/support/rig.h"
#include "venti/archive/reader.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

// /active/a/one and /active/b/two are one file.
struct LinkedRig : tests::Rig {
  LinkedRig() {
    make_directory("/active/a");
    make_directory("/active/b");
    put("/active/a/one", "first");
    link("/active/a/one", "/active/b/two");
  }

  void overwrite(const std::string& path, std::string_view text) {
    write(open(path, {kMayWrite}), 0, base::bytes_of(text));
  }

  uint32_t name_count(const std::string& path) { return find(path).status.name_count; }

  std::string differences(const std::string& before, const std::string& after) {
    std::string lines;
    diff(system(), system().find(before), system().find(after), [&](const Difference& change) {
      lines += fmt::format("{} {};", static_cast<char>(change.kind), change.path);
      return true;
    });
    return lines;
  }

  // As if its DirEntry had been in a damaged block.
  void lose_name(const std::function<NodePointer(Space&)>& directory, const std::string& name) {
    with_space(system().volume(), [&](Space& space) {
      directory(space)->metadata->update(
          space, [&](Stream& names) { venti::edit_meta_block(names.edit_leaf(0), name, {}); });
    });
    restart();
  }

  void repair() {
    REQUIRE(!problems().empty());
    RepairReport report([](const std::string& /*line*/) {});
    repair_trees(system(), report);
    CHECK(problems().empty());
  }
};

}  // namespace

TEST_CASE_FIXTURE(LinkedRig, "the names of a file share its bytes, its mode and its number") {
  overwrite("/active/a/one", "later");
  change("/active/b/two", {.mode = 0600});
  restart();
  CHECK(text("/active/b/two") == "later");
  CHECK(find("/active/a/one").status.entry.mode == 0600);
  CHECK(find("/active/a/one").status.identity == find("/active/b/two").status.identity);
  CHECK(name_count("/active/a/one") == 2);
  CHECK(names("/active") == std::vector<std::string>{"a", "b"});
  CHECK(find("/active").status.tally == 2);
  CHECK(tests::error_kind([&] { link("/active/a", "/active/c"); }) ==
        base::ErrorKind::not_permitted);
  const std::string past = system().take_snapshot().path;
  CHECK(tests::error_kind([&] { link(past + "/a/one", "/active/c"); }) ==
        base::ErrorKind::crosses_trees);
}

TEST_CASE_FIXTURE(LinkedRig, "a linked file lasts until its last name and its last opening go") {
  const uint32_t before = used_blocks();
  std::optional<Handle> opened = open("/active/a/one", {kMayWrite});
  write(*opened, 0, tests::random_bytes(100'000, 1));
  SUBCASE("its other name is in use") {
    const Handle other = find("/active/b/two").handle;
    remove("/active/a/one");
    CHECK(!other.node->is_stub);
  }
  SUBCASE("it is not") {
    remove("/active/a/one");
  }
  CHECK(name_count("/active/b/two") == 1);
  CHECK(problems().empty());
  remove("/active/b/two");
  used_blocks();
  CHECK(read(*opened) == tests::random_bytes(100'000, 1));
  CHECK(files().status(base::Wait::yes, *opened).name_count == 0);
  opened.reset();
  CHECK(used_blocks() < before);
  CHECK(problems().empty());
}

TEST_CASE_FIXTURE(LinkedRig, "a write through one name reaches the others in the next archive") {
  archive();
  overwrite("/active/a/one", "later");
  const tests::Listing archived = tests::read_archive(store(), archive());
  const tests::ListedFile& other = archived.at("/archive/2024/0305.1/b/two");
  CHECK(other.checksum == base::crc32(base::bytes_of("later")));
  CHECK(other.names == 2);
  CHECK(archived.at("/archive/2024/0305/b/two").checksum == base::crc32(base::bytes_of("first")));
  CHECK(tests::subtree(archived, "/active").size() == 4);
  CHECK(differences("/archive/2024/0305", "/active") == "M a/one;M b/two;");
  CHECK(differences("/archive/2024/0305/b", "/active/b") == "M two;");
  CHECK(differences("/archive/2024/0305.1", "/active").empty());
  CHECK(versions_of(system(), "/active/b/two").size() == 2);
  CHECK(versions_of(system(), "/active/b").size() == 2);
}

TEST_CASE_FIXTURE(LinkedRig,
                  "a snapshot or a score of one directory takes its linked files along") {
  std::string source = "/active/b";
  SUBCASE("of the present") {}
  SUBCASE("of an archive") {
    archive();
    source = "/archive/2024/0305/b";
    const venti::Archive part = venti::open_archive(store(), system().archiver().vac(source));
    const auto files = venti::list_directory(store(), part.top.content, part.top.metadata);
    REQUIRE(files.size() == 1);
    CHECK(files[0].content.score == venti::Score::of(base::bytes_of("first")));
  }
  system().take_snapshot({source, "/snapshot/part"});
  system().take_archive({source, "/archive/part"});
  AdminFiles(system()).remove_all("/active/a");
  AdminFiles(system()).remove_all("/active/b");
  const tests::Listing archived = tests::read_archive(store(), archive());
  reclaim();
  restart();
  CHECK(text("/snapshot/part/two") == "first");
  CHECK(text("/archive/part/two") == "first");
  CHECK(archived.at("/archive/part/two").size == 5);
  CHECK(names("/snapshot/part") == std::vector<std::string>{"two"});
  used_blocks();
  CHECK(problems().empty());
}

TEST_CASE_FIXTURE(LinkedRig, "a restore links its copies to each other, and not to the originals") {
  std::string from;
  SUBCASE("from a snapshot") {
    from = system().take_snapshot().path;
  }
  SUBCASE("from a score") {
    from = "vac:" + archive().hex();
  }
  Restorer(system()).restore({from, "/active/copy"});
  overwrite("/active/copy/a/one", "later");
  CHECK(text("/active/copy/b/two") == "later");
  CHECK(text("/active/b/two") == "first");
  Restorer(system()).restore({from, "/active", true});
  CHECK(name_count("/active/b/two") == 2);
  CHECK(problems().empty());
}

TEST_CASE_FIXTURE(LinkedRig, "a repair brings hard links and their files together again") {
  const auto active = [&](Space& space) { return system().tree().resolve(space, "/active"); };
  SUBCASE("a name is lost") {
    lose_name([&](Space& space) { return system().tree().resolve(space, "/active/a"); }, "one");
    repair();
    CHECK(name_count("/active/b/two") == 1);
    CHECK(text("/active/b/two") == "first");
  }
  SUBCASE("the directory of linked files loses its name") {
    lose_name(active, std::string(venti::kLinksName));
    CHECK(tests::error_kind([&] { text("/active/b/two"); }) == base::ErrorKind::damaged);
    repair();
    CHECK(text("/active/a/one") == "first");
    CHECK(name_count("/active/b/two") == 2);
  }
  SUBCASE("the file loses its name there") {
    lose_name([&](Space& space) { return system().tree().links_of(space, active(space)); },
              std::to_string(find("/active/a/one").status.entry.qid));
    repair();
    CHECK(names("/active/b").empty());
    CHECK(text("/active/lost+found/" + names("/active/lost+found").at(0)) == "first");
  }
}

TEST_CASE("a disk says that it is of the second version before it has anything of that") {
  tests::Rig rig;
  rig.put("/active/file", tests::random_bytes(50'000, 1));
  rig.punch("/active/file", 0, 20'000);
  rig.set_attribute("/active/file", "user.small", "value");
  rig.restart();
  CHECK(Anchor::read(*rig.devices.disk).version == AreaVersion::first);
  SUBCASE("a link") {
    rig.link("/active/file", "/active/link");
  }
  SUBCASE("an access control list") {
    rig.set_attribute("/active/file", base::kAccessAcl, tests::acl_naming(1000, 4, 0640));
  }
  SUBCASE("a large attribute") {
    rig.set_attribute("/active/file", "user.large", std::string(65536, 'v'));
  }
  rig.system().volume().sync();
  CHECK(Anchor::read(*rig.devices.disk).version == AreaVersion::second);

  tests::MemoryDevice restored;
  format(restored, rig.clock, rig.log,
         {.size = 8 * base::kMiB, .venti = &rig.store(), .archive = rig.archive()});
  CHECK(Anchor::read(restored).version == AreaVersion::second);
}

}  // namespace fossil
