#include "tests/fossil/support/inspect.h"

namespace fossil {

using base::ErrorKind;
using base::Wait;
using tests::Devices;
using tests::error_kind;
using tests::Rig;

TEST_CASE("bad names and modes are refused") {
  Rig rig;
  const Handle active = rig.find("/active").handle;
  const auto create = [&](const std::string& name, uint32_t mode = 0644) {
    return error_kind([&] { rig.files().create(Wait::yes, rig.user, active, name, mode); });
  };
  for (const std::string& name : std::vector<std::string>{"", ".", "..", "a/b", {"a\0b", 3}}) {
    CHECK(create(name) == ErrorKind::invalid);
  }
  CHECK(create(std::string(256, 'n')) == ErrorKind::name_too_long);
  CHECK(create(std::string(255, '\xff')) == std::nullopt);
  CHECK(create(std::string(255, '\xff')) == ErrorKind::exists);
  CHECK(create("log", venti::kModeDirectory | venti::kModeAppend) == ErrorKind::invalid);
}

TEST_CASE("a new file takes its directory's group, and no right that the directory lacks") {
  Rig rig;
  rig.create("/active/directory", venti::kModeDirectory | 0750);
  rig.create("/active/directory/file", 0777);
  CHECK(rig.find("/active/directory/file").status.entry.mode == 0751);
  CHECK(rig.find("/active/directory/file").status.entry.gid == "adm");
}

TEST_CASE("others are held to the mode bits, and only the owner changes them") {
  Rig rig;
  rig.put("/active/private", base::bytes_of("secret"), 0600);
  rig.put("/active/public", "text");
  rig.create("/active/closed", venti::kModeDirectory | 0700);
  rig.user = {"other"};
  CHECK(rig.text("/active/public") == "text");
  CHECK(error_kind([&] { rig.open("/active/private"); }) == ErrorKind::permission);
  CHECK(error_kind([&] { rig.open("/active/public", {kMayWrite}); }) == ErrorKind::permission);
  CHECK(error_kind([&] { rig.open("/active/public", {.truncate = true}); }) ==
        ErrorKind::permission);
  CHECK(error_kind([&] { rig.open("/active/public", {.will_remove = true}); }) ==
        ErrorKind::permission);
  CHECK(error_kind([&] { rig.find("/active/closed/any"); }) == ErrorKind::permission);
  CHECK(error_kind([&] { rig.create("/active/new"); }) == ErrorKind::permission);
  CHECK(error_kind([&] { rig.remove("/active/public"); }) == ErrorKind::permission);
  CHECK(error_kind([&] { rig.change("/active/public", {.mode = 0666}); }) == ErrorKind::permission);
}

TEST_CASE("a change of several fields is all or nothing") {
  Rig rig;
  rig.put("/active/file", "content");
  rig.create("/active/taken");
  const FileStatus before = rig.find("/active/file").status;
  FileChange change{"taken", 0600, 5, 2};
  CHECK(error_kind([&] { rig.change("/active/file", change); }) == ErrorKind::exists);
  change.name = "moved";
  change.size = uint64_t{1} << 50;
  CHECK(error_kind([&] { rig.change("/active/file", change); }) == ErrorKind::too_large);
  CHECK(rig.find("/active/file").status.entry == before.entry);

  const Handle file = rig.open("/active/file");
  change.size = 2;
  rig.change("/active/file", change);
  const FileStatus after = rig.files().status(Wait::yes, file);
  CHECK(after.entry.name == "moved");
  CHECK(after.entry.mode == 0600);
  CHECK(after.entry.mtime == 5);
  CHECK(rig.text("/active/moved") == "co");
}

TEST_CASE("an append-only file ignores offsets and truncation") {
  Rig rig;
  rig.put("/active/log", base::bytes_of("one "), venti::kModeAppend | 0644);
  rig.write(rig.open("/active/log", {kMayWrite, true}), 0, base::bytes_of("two"));
  CHECK(error_kind([&] { rig.change("/active/log", {.size = 0}); }) == ErrorKind::permission);
  CHECK(rig.text("/active/log") == "one two");
}

TEST_CASE("an exclusive file has one holder, who loses it by closing or idling") {
  Rig rig;
  std::optional<Handle> first = rig.create("/active/lock", venti::kModeExclusive | 0644);
  rig.clock.advance(200);
  rig.read(*first);
  rig.clock.advance(200);
  CHECK(error_kind([&] { rig.open("/active/lock"); }) == ErrorKind::busy);
  first.reset();
  const Handle second = rig.open("/active/lock");
  rig.clock.advance(301);
  const Handle third = rig.open("/active/lock");
  CHECK(tests::error_message([&] { rig.read(second); }) == "exclusive lock broken");
}

TEST_CASE("a handle on a removed file does not reach the file that takes its place") {
  Rig rig;
  rig.make_directory("/active/name");
  rig.create("/active/name/child");
  CHECK(error_kind([&] { rig.remove("/active/name"); }) == ErrorKind::not_empty);
  const Handle old = rig.find("/active/name").handle;
  rig.remove("/active/name/child");
  rig.remove("/active/name");
  rig.make_directory("/active/name");
  CHECK(error_kind([&] { rig.files().create(Wait::yes, rig.user, old, "x", 0644); }) ==
        ErrorKind::not_found);
  CHECK(error_kind([&] { rig.files().remove(Wait::yes, rig.user, old); }) == ErrorKind::not_found);
}

TEST_CASE("removing files while listing them skips none") {
  Rig rig;
  for (int i = 0; i < 300; ++i) {
    rig.create(fmt::format("/active/file{}", i));
  }
  const Handle active = rig.find("/active").handle;
  int removed = 0;
  for (uint64_t cursor = 0;; ++removed) {
    const std::vector<Files::Listed> some = rig.files().list(Wait::yes, active, cursor);
    if (some.empty()) {
      break;
    }
    rig.remove("/active/" + some[0].status.entry.name);
    cursor = some[0].next_cursor;
  }
  CHECK(removed == 300);
}

TEST_CASE("lookup and insertion touch no more blocks in a large directory than in a small one") {
  Rig rig(Devices::formatted(), {.cache_bytes = 256 * base::kKiB});
  const int names = 12'000;
  for (int i = 0; i < names; ++i) {
    rig.create(fmt::format("/active/{}", i));
  }
  rig.restart();
  rig.find("/active/0");
  rig.create("/active/first");
  // The directory has some two hundred blocks, and the cache holds thirty.
  const tests::CallCounter reads(*rig.devices.disk, tests::DeviceCall::read);
  for (int i = 0; i < 100; ++i) {
    CHECK(rig.find(fmt::format("/active/{}", i * 7919 % names)).status.size == 0);
    rig.create(fmt::format("/active/new{}", i));
  }
  CHECK(reads.count() < 100 * 8);
  CHECK(rig.names("/active").size() == names + 101);
  CHECK(rig.problems() == "");
}

TEST_CASE("the slots and blocks of removed files are used again") {
  Rig rig;
  uint32_t after_first_round = 0;
  for (int round = 0; round < 4; ++round) {
    for (int i = 0; i < 500; ++i) {
      rig.create(fmt::format("/active/{}-{}", round, i));
    }
    after_first_round = round == 0 ? rig.used_blocks() : after_first_round;
    CHECK(rig.used_blocks() == after_first_round);
    for (const std::string& name : rig.names("/active")) {
      rig.remove("/active/" + name);
    }
  }
}

TEST_CASE("a name table finds every name that is in it, through growth and removal") {
  NameTable table;
  const auto has = [&](uint32_t i) {
    bool found = false;
    table.search(std::to_string(i), [&](uint32_t block) { return found = block == i; });
    return found;
  };
  for (uint32_t i = 0; i < 5000; ++i) {
    table.insert(std::to_string(i), i);
  }
  for (uint32_t i = 0; i < 5000; i += 3) {
    table.erase(std::to_string(i), i);
  }
  for (uint32_t i = 0; i < 5000; ++i) {
    REQUIRE(has(i) == (i % 3 != 0));
  }
}

}  // namespace fossil
