#include "fossil/history/diff.h"
#include "fossil/history/restorer.h"
#include "fossil/history/versions.h"
#include "fossil/snapshot/retention.h"
#include "tests/fossil/simulator/workload.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {
namespace {

using Changes = std::map<std::string, char>;

Changes changes_found(tests::Rig& rig, const std::string& before, const std::string& after) {
  Changes found;
  diff(rig.system(), rig.system().find(before), rig.system().find(after),
       [&](const Difference& difference) {
         CHECK(found.emplace("/" + difference.path, static_cast<char>(difference.kind)).second);
         return true;
       });
  return found;
}

// A new name for a file is no change under its other names.
bool is_modified(tests::ListedFile before, const tests::ListedFile& after) {
  before.names = after.names;
  return before != after;
}

Changes changes_between(const tests::Listing& before, const tests::Listing& after) {
  Changes changes;
  for (const auto& [path, file] : before) {
    if (!after.contains(path) || is_modified(file, after.at(path))) {
      changes[path] = after.contains(path) ? 'M' : '-';
    }
  }
  for (const auto& [path, file] : after) {
    if (!before.contains(path)) {
      changes[path] = '+';
    }
  }
  return changes;
}

std::vector<std::string> version_paths(tests::Rig& rig, const std::string& path) {
  std::vector<std::string> paths;
  std::ranges::transform(versions_of(rig.system(), path), std::back_inserter(paths),
                         &Version::path);
  return paths;
}

}  // namespace

TEST_CASE("diff agrees with comparing everything, wherever the blocks are") {
  for (uint64_t seed = 1; seed <= 6; ++seed) {
    CAPTURE(seed);
    tests::Rig rig(tests::Devices::formatted(16 * base::kMiB, 512));
    tests::Model model;
    std::mt19937_64 random(seed);
    tests::Workload workload(rig, model, random, 512);
    std::vector<std::string> trees{"/active"};
    for (int round = 0; round < 5; ++round) {
      for (int step = 0; step < 25; ++step) {
        workload.step();
      }
      const Snapshot taken = rig.system().take_archive();
      model.add_snapshot(taken.path);
      trees.push_back(taken.path);
      if (random() % 2 == 0) {
        rig.system().archiver().send_all();
      }
    }
    workload.step();
    std::ranges::transform(rig.system().snapshots().list(kSnapshotName), std::back_inserter(trees),
                           &Snapshot::path);
    const tests::Listing all = rig.list_all();
    for (const std::string& before : trees) {
      for (const std::string& after : trees) {
        CHECK(changes_found(rig, before, after) ==
              changes_between(tests::subtree(all, before), tests::subtree(all, after)));
      }
    }
  }
}

TEST_CASE("diff and history read no more of a large tree than of a small one") {
  const auto blocks_read = [](int directories) {
    tests::Rig rig;
    for (int file = 0; file < directories * 100; ++file) {
      if (file % 100 == 0) {
        rig.make_directory(fmt::format("/active/{}", file / 100));
      }
      rig.put(fmt::format("/active/{}/{}", file / 100, file % 100), "text");
    }
    const std::string before = rig.system().take_snapshot().path;
    rig.write(rig.open("/active/1/7", {kMayWrite}), 0, base::bytes_of("T"));
    rig.restart();
    CHECK(changes_found(rig, before, "/active") == Changes{{"/1/7", 'M'}});
    CHECK(version_paths(rig, "1/7").size() == 2);
    return rig.system().volume().statistics().misses;
  };
  CHECK(blocks_read(30) <= blocks_read(2) + 8);
}

TEST_CASE("history lists each version once, in the order taken, even if the clock goes back") {
  tests::Rig rig;
  rig.system().take_snapshot();
  rig.put("/active/file", "one");
  const std::string first = rig.system().take_snapshot().path + "/file";
  rig.archive();
  rig.write(rig.open("/active/file", {kMayWrite}), 0, base::bytes_of("one"));
  rig.system().take_snapshot();
  rig.write(rig.open("/active/file", {kMayWrite}), 0, base::bytes_of("two"));
  rig.clock.advance(-86400);
  const std::string second = rig.system().take_archive().path + "/file";
  rig.remove("/active/file");
  for (const std::string& path : {std::string("/active/file"), std::string("file"), first}) {
    CHECK(version_paths(rig, path) == std::vector{first, second});
  }
}

TEST_CASE("restore shares what is in Venti, and gives every file a fresh qid") {
  tests::Rig rig;
  rig.make_directory("/active/tree");
  rig.make_directory("/active/tree/inner");
  rig.put("/active/tree/inner/large", tests::random_bytes(8 * base::kMiB, 1));
  const std::string score = "vac:" + rig.archive().hex();
  rig.write(rig.open("/active/tree/inner/large", {kMayWrite}), uint64_t{1} << 24,
            base::bytes_of("end"));
  const std::string snapshot = rig.system().take_snapshot().path;
  const uint32_t used = rig.used_blocks();

  Restorer restorer(rig.system());
  restorer.restore({"/archive/2024/0305/tree", "/active/a"});
  restorer.restore({score + "/active/tree", "/active/made/b"});
  restorer.restore({snapshot + "/tree/inner", "/active/"});
  CHECK(rig.used_blocks() < used + 40);
  const tests::Listing all = rig.list_all();
  CHECK(tests::subtree(all, "/active/a") == tests::subtree(all, "/archive/2024/0305/tree"));
  CHECK(tests::subtree(all, "/active/made/b") == tests::subtree(all, "/active/a"));
  CHECK(all.at("/active/inner/large") == all.at("/active/tree/inner/large"));
  CHECK(rig.find("/active/a/inner/large").status.entry.qid >
        rig.find("/active/tree/inner/large").status.entry.qid);
  CHECK(rig.names("/").size() == 3);
  CHECK(rig.problems() == "");
}

TEST_CASE("restore replaces only when told to, and keeps what it replaces") {
  tests::Rig rig;
  rig.put("/active/file", "old");
  const std::string snapshot = rig.system().take_snapshot().path;
  rig.write(rig.open("/active/file", {kMayWrite}), 0, base::bytes_of("new"));
  rig.put("/active/later", "text");
  Restorer restorer(rig.system());
  CHECK(tests::error_kind([&] { restorer.restore({snapshot + "/file"}); }) ==
        base::ErrorKind::exists);
  CHECK(rig.text("/active/file") == "new");
  CHECK(rig.text(*restorer.restore({snapshot + "/file", {}, true}).replaced_at) == "new");
  CHECK(rig.text("/active/file") == "old");

  const Handle active = rig.find("/active").handle;
  CHECK(rig.text(*restorer.restore({snapshot, "/active", true}).replaced_at + "/later") == "text");
  CHECK(rig.names("/active") == std::vector<std::string>{"file"});
  CHECK(rig.find("/active").handle.node == active.node);
  CHECK(rig.problems() == "");
}

TEST_CASE("a directory restored to /active goes into it, and replaces nothing else") {
  tests::Rig rig;
  rig.make_directory("/active/part");
  rig.put("/active/other", "text");
  const std::string snapshot = rig.system().take_snapshot().path;
  CHECK(Restorer(rig.system()).restore({snapshot + "/part", "/active", true}).path ==
        "/active/part");
  CHECK(rig.text("/active/other") == "text");
}

TEST_CASE("a snapshot of a part, or of an older snapshot, stands for what it was taken of") {
  tests::Rig rig;
  rig.make_directory("/active/part");
  rig.put("/active/file", "outer");
  rig.put("/active/part/file", "one");
  rig.system().take_snapshot({"/active/part", "/snapshot/part"});
  rig.write(rig.open("/active/part/file", {kMayWrite}), 0, base::bytes_of("two"));
  rig.system().take_snapshot({.destination = "/snapshot/whole"});
  rig.system().take_snapshot({"/snapshot/part", "/snapshot/copy"});
  rig.restart();
  CHECK(version_paths(rig, "file") == std::vector<std::string>{"/snapshot/whole/file"});
  CHECK(version_paths(rig, "/snapshot/copy/file") ==
        std::vector<std::string>{"/snapshot/part/file", "/snapshot/whole/part/file"});
  CHECK(Restorer(rig.system()).restore({"/snapshot/copy/file", {}, true}).path ==
        "/active/part/file");

  // Nor does thinning take the one that holds what the restore replaced.
  const auto unwanted = [&] {
    return Retention{.hourly = 1}.unwanted(rig.system().snapshots().list(kSnapshotName), rig.clock);
  };
  CHECK(unwanted().empty());
  rig.system().take_snapshot();
  CHECK(unwanted() == std::set<std::string>{"/snapshot/whole"});
  rig.clock.advance(int64_t{7} * 86400);
  CHECK(unwanted().size() == 4);
}

TEST_CASE(
    "a snapshot keeps the mode and the attributes of its top, and a restore brings them back") {
  for (const std::string top : {"/active", "/active/part"}) {
    CAPTURE(top);
    tests::Rig rig;
    rig.make_directory("/active/part");
    const auto set_own = [&](uint32_t mode, char letter) {
      PosixFiles(rig.files())
          .change(base::Wait::yes, rig.posix_user(), rig.find(top).handle, {.mode = mode});
      rig.set_attribute(top, "user.large", std::string(20000, letter));
      rig.set_attribute(top, std::string("user.") + letter, "small");
    };
    const auto own = [&] {
      const Files::Found found = rig.find(top);
      return std::pair(
          found.status.entry.mode,
          PosixFiles(rig.files()).attributes(base::Wait::yes, rig.posix_user(), found.handle));
    };
    set_own(venti::kModeSticky | 0570, 'a');
    const auto before = own();
    rig.system().take_snapshot({top, "/snapshot/first"});
    rig.system().take_archive({"/snapshot/first", "/archive/kept"});
    for (const std::string past : {"/snapshot/first", "/archive/kept"}) {
      set_own(0777, 'b');
      Restorer(rig.system()).restore({past, {}, true});
      CHECK(own() == before);
      rig.archive();
      for (const Snapshot& snapshot : rig.system().snapshots().list(kSnapshotName)) {
        rig.system().snapshots().drop(snapshot);
      }
      rig.restart();
      CHECK(rig.problems() == "");
    }
  }
}

}  // namespace fossil
