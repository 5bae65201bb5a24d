#include "fossil/repair/repair.h"

#include <future>

#include "fossil/adopt/adopt.h"
#include "fossil/space/labels.h"
#include "tests/fossil/support/inspect.h"
#include "venti/store/engine/store_engine.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

using tests::Devices;
using tests::Listing;
using tests::Rig;

constexpr uint32_t kSmallBlock = 1024;

// A stopped disk with a bit of everything: an archive, a snapshot, a waiting archive and later
// changes.
struct DiskToRepair {
  DiskToRepair() {
    Rig rig(Devices::formatted(4 * base::kMiB, kSmallBlock));
    rig.put("/active/archived", tests::random_bytes(3000, 1));
    rig.archive();
    rig.make_directory("/active/a");
    rig.make_directory("/active/a/b");
    rig.put("/active/a/one", tests::random_bytes(2500, 2));
    rig.put("/active/a/b/two", tests::random_bytes(700, 3));
    rig.put("/active/old", tests::random_bytes(1500, 4));
    rig.system().take_snapshot();
    rig.remove("/active/old");
    rig.system().take_archive();
    rig.put("/active/a/new", tests::random_bytes(1200, 5));
    rig.restart();
    before = rig.list_all();
    last = rig.system().super().last;
    tests::in_space(rig, [&](Space& space) {
      used.clear();
      for (uint32_t address = 0; address < 200; ++address) {
        if (read_label(space.transaction(), Address{address}).in_use()) {
          used.push_back(layout->data_page(Address{address}));
        }
      }
    });
    sound = rig.devices.after_process_death();
  }

  Devices with_noise_in(std::initializer_list<Page> pages) const {
    Devices devices = sound.after_process_death();
    for (const Page page : pages) {
      devices.disk->write(layout->offset_of(page), tests::random_bytes(kSmallBlock, number(page)));
    }
    devices.disk->barrier();
    return devices;
  }

  struct Outcome {
    std::string said;
    uint64_t losses;
  };

  Outcome repair(const Devices& devices) const {
    tests::ManualClock clock;
    tests::RecordingLog log;
    venti::StoreEngine store(*devices.data, *devices.index, clock, log);
    std::string said;
    RepairReport report([&](const std::string& line) { said += line + "\n"; });
    repair_disk(*devices.disk, &store, clock, log, [this] { return last; }, report);
    return {said, report.losses()};
  }

  // What can be read of each file and directory.
  static Listing survivors(Rig& rig) {
    Listing found;
    for (std::vector<std::string> pending{""}; !pending.empty();) {
      const std::string directory = pending.back();
      pending.pop_back();
      std::vector<std::string> names;
      base::catch_damage([&] { names = rig.names(directory); });
      for (const std::string& name : names) {
        const std::string path = fmt::format("{}/{}", directory, name);
        const venti::DirEntry entry = rig.find(path).status.entry;
        base::catch_damage([&] {
          found[path] =
              tests::ListedFile::of(entry, entry.is_directory() ? base::Bytes() : rig.read(path));
        });
        pending.insert(pending.end(), entry.is_directory() ? 1 : 0, path);
      }
    }
    return found;
  }

  // Returns how many files' contents are nowhere to be found.
  size_t judge(Devices devices, const Outcome& outcome) const {
    CAPTURE(outcome.said);
    REQUIRE(examine(*devices.disk) == DiskState::ours);
    Rig rig(std::move(devices));
    rig.user.unchecked = true;
    CHECK(rig.problems() == "");
    CHECK(rig.system().verify({}) == 0);
    const Listing after = survivors(rig);
    std::set<uint32_t> missing;
    for (const auto& [path, file] : before) {
      const auto has_its_bytes = [&, &wanted = file](const auto& other) {
        return other.second.checksum == wanted.checksum;
      };
      CHECK((!after.contains(path) || after.at(path).checksum == file.checksum));
      CHECK((after.contains(path) || !outcome.said.empty()));
      if (path.starts_with("/active/") && std::ranges::none_of(after, has_its_bytes)) {
        missing.insert(file.checksum);
        CHECK(outcome.losses > 0);
      }
    }
    rig.put("/active/afterwards", "text");
    rig.archive();
    rig.system().drop_snapshots([](const Snapshot& /*any*/) { return true; });
    CHECK(rig.problems() == "");
    return missing.size();
  }

  const std::optional<Layout> layout = Layout::for_new_disk(4 * base::kMiB, kSmallBlock);
  Devices sound;
  Listing before;
  venti::Score last;
  std::vector<Page> used;
};

}  // namespace

TEST_CASE_FIXTURE(DiskToRepair, "repair leaves a sound disk as it is") {
  Devices devices = sound.after_process_death();
  CHECK(repair(devices).said == "");
  CHECK(Rig(std::move(devices)).list_all() == before);
}

TEST_CASE_FIXTURE(
    DiskToRepair,
    "repair loses nothing with the header, the super block, the labels or any table") {
  const Page header{kHeaderOffset / kSmallBlock};
  const Page anchor{layout->header().end};
  const Page checksums = layout->checksum_place(layout->data_page(Address{0})).page;
  std::vector<Devices> cases;
  for (const Page page : {header, layout->super_page(), layout->label_page(0), layout->state_page(),
                          layout->usage_place(0).page, layout->epoch_place(0).page,
                          layout->pending_free_place(0).page, checksums}) {
    cases.push_back(with_noise_in({page}));
  }
  cases.push_back(
      with_noise_in({header, layout->super_page(), layout->label_page(0), layout->label_page(1)}));
  cases.push_back(with_noise_in({anchor, Page{number(anchor) + 1}, layout->state_page()}));
  cases.push_back(with_noise_in({}));
  cases.back().disk->zero(layout->offset_of(checksums), kSmallBlock);
  cases.push_back(with_noise_in({}));
  cases.back().disk->make_unreadable(layout->offset_of(layout->label_page(0)));
  for (size_t index = 0; index < cases.size(); ++index) {
    CAPTURE(index);
    const Outcome outcome = repair(cases[index]);
    CHECK(outcome.said != "");
    CHECK(outcome.losses == 0);
    CHECK(Rig(cases[index].after_process_death()).list_all() == before);
    CHECK(Rig(cases[index].after_process_death()).system().super().last == last);
    judge(std::move(cases[index]), outcome);
  }
}

TEST_CASE_FIXTURE(
    DiskToRepair,
    "whichever block is lost, repair serves no wrong byte and loses at most one file") {
  REQUIRE(used.size() > 30);
  for (const Page page : used) {
    CAPTURE(number(*layout->address_of(page)));
    Devices devices = with_noise_in({page});
    const Outcome outcome = repair(devices);
    CHECK(repair(devices).said == "");
    CHECK(judge(std::move(devices), outcome) <= 1);
  }
}

TEST_CASE_FIXTURE(DiskToRepair,
                  "a repair can be cut short at any write, and is then finished by the next") {
  std::mt19937_64 random(1);
  Rig rig(sound.after_process_death());
  const NodePointer directory = rig.system().find("/active/a");
  Pointer names;
  tests::in_space(rig,
                  [&](Space& space) { names = directory->metadata->open(space).entry().top(); });
  const Devices devices = with_noise_in(
      {layout->super_page(), layout->label_page(0), layout->data_page(*names.address())});
  std::vector<Devices> crashes;
  devices.disk->before_each([&](tests::DeviceCall call) {
    if (call != tests::DeviceCall::read) {
      crashes.push_back(devices.after_power_cut(random));
    }
  });
  repair(devices);
  CHECK(tests::contains(tests::error_message([&] { examine(*crashes[crashes.size() / 2].disk); }),
                        "interrupted"));
  for (Devices& crash : crashes) {
    Outcome outcome = repair(crash);
    // The interrupted run may have been the one that told of a change.
    outcome.said += "again";
    CHECK(judge(std::move(crash), outcome) == 0);
  }
}

TEST_CASE_FIXTURE(DiskToRepair, "repair takes a good block from an archive") {
  Rig rig(sound.after_process_death());
  base::Bytes bytes = rig.read("/active/archived");
  bytes[0] ^= 1;
  rig.write(rig.open("/active/archived", {kMayWrite}), 0, bytes);
  const uint64_t offset = tests::offset_of_leaf(rig, "/active/archived", 1);
  rig.restart();
  rig.devices.disk->flip_byte(offset);
  std::string said;
  RepairReport report([&](const std::string& line) { said += line; });
  repair_trees(rig.system(), report);
  CHECK(said.starts_with("/active/archived: took a good block from /archive/"));
  CHECK(report.losses() == 0);
  CHECK(rig.read("/active/archived") == bytes);
}

TEST_CASE_FIXTURE(
    DiskToRepair,
    "repair keeps the journal up to a damaged record, and says what follows is gone") {
  Rig rig(sound.after_process_death());
  for (const char* path : {"/active/first", "/active/second", "/active/third"}) {
    rig.put(path, "text");
    rig.files().sync(base::Wait::yes);
  }
  const base::Bytes journal =
      rig.devices.disk->read_bytes(layout->journal_offset(), layout->journal_size());
  const uint64_t second_record = base::text_of(journal).find("JRNL", 1);
  Devices devices = rig.devices.after_process_death();
  devices.disk->flip_byte(layout->journal_offset() + second_record + 50);
  CHECK(tests::contains(repair(devices).said, "gone: the last 2 commits"));
  Rig repaired(std::move(devices));
  CHECK(repaired.names("/active") == std::vector<std::string>{"a", "archived", "first"});
  CHECK(repaired.problems() == "");
}

TEST_CASE_FIXTURE(DiskToRepair, "a disk whose end is wiped is not taken for one to adopt") {
  const Devices devices = sound.after_process_death();
  const uint64_t start = layout->offset_of(used.back());
  devices.disk->zero(start, devices.disk->size() - start);
  CHECK(examine(*devices.disk) == DiskState::doubtful);
}

TEST_CASE_FIXTURE(DiskToRepair,
                  "wiped checksums cost no file, even if the disk was written since") {
  Rig rig(sound.after_process_death());
  const base::Bytes bytes = tests::random_bytes(600 * kSmallBlock, 6);
  rig.put("/active/large", bytes);
  const Page last_leaf{tests::offset_of_leaf(rig, "/active/large", 400) / kSmallBlock};
  rig.restart();
  const Devices devices = rig.devices.after_process_death();
  const Place place = layout->checksum_place(last_leaf);
  const uint64_t offset = layout->offset_of(place.page);
  base::Bytes table(kSmallBlock);
  devices.disk->read(offset + place.offset, std::span(table).subspan(place.offset, place.length));
  seal_checksum_page(table);
  devices.disk->write(offset, table);
  CHECK(repair(devices).losses == 0);
  CHECK(Rig(devices.after_process_death()).read("/active/large") == bytes);
}

TEST_CASE_FIXTURE(DiskToRepair,
                  "repair finishes on a disk with no room for what the bad blocks held") {
  Rig rig(sound.after_process_death());
  const uint64_t leaves = layout->block_count() * 7 / 10;
  rig.put("/active/large", tests::random_bytes(leaves * kSmallBlock, 6));
  std::vector<uint64_t> offsets;
  offsets.reserve(leaves);
  for (uint64_t leaf = 0; leaf < leaves * 2 / 3; ++leaf) {
    offsets.push_back(tests::offset_of_leaf(rig, "/active/large", leaf));
  }
  rig.restart();
  const Devices devices = rig.devices.after_process_death();
  for (const uint64_t offset : offsets) {
    devices.disk->flip_byte(offset);
  }
  const Outcome outcome = repair(devices);
  CHECK(judge(devices.after_process_death(), outcome) == 0);
}

TEST_CASE_FIXTURE(DiskToRepair, "repair does not begin while Venti is down") {
  Rig rig(sound.after_process_death());
  const Devices devices = sound.after_process_death();
  const tests::CallCounter writes(*devices.disk, tests::DeviceCall::write);
  RepairReport report([](const std::string& /*line*/) {});
  rig.store().before_each = [](tests::DeviceCall /*call*/) {
    base::fail(base::ErrorKind::unavailable, "down");
  };
  CHECK(tests::error_kind([&] {
          repair_disk(*devices.disk, &rig.store(), rig.clock, rig.log, nullptr, report);
        }) == base::ErrorKind::unavailable);
  CHECK(writes.count() == 0);
}

TEST_CASE_FIXTURE(DiskToRepair, "a snapshot whose directory is lost comes back in lost+found") {
  Rig rig(sound.after_process_death());
  rig.put("/active/brief", "only in the snapshot");
  rig.system().take_snapshot({.destination = "/snapshot/named"});
  rig.remove("/active/brief");
  const NodePointer directory = rig.system().find("/snapshot");
  Pointer entries;
  tests::in_space(rig,
                  [&](Space& space) { entries = directory->content->open(space).entry().top(); });
  rig.restart();
  const Devices devices = rig.devices.after_process_death();
  devices.disk->zero(layout->offset_of(layout->data_page(*entries.address())), kSmallBlock);
  repair(devices);
  Rig repaired(devices.after_process_death());
  repaired.user.unchecked = true;
  CHECK(repaired.problems() == "");
  CHECK(std::ranges::count_if(survivors(repaired), [](const auto& file) {
          return file.first.starts_with("/archive/lost+found/") && file.first.ends_with("/brief");
        }) == 1);
}

TEST_CASE_FIXTURE(DiskToRepair, "a second repair is refused while one runs") {
  Rig rig(sound.after_process_death());
  RepairReport report([](const std::string& /*line*/) {});
  const std::lock_guard first(rig.system().repair_mutex());
  const auto second = [&] {
    return tests::error_kind([&] { repair_trees(rig.system(), report); });
  };
  CHECK(std::async(second).get() == base::ErrorKind::busy);
}

TEST_CASE_FIXTURE(DiskToRepair, "repair gets past a sector of the journal that cannot be read") {
  Devices devices = sound.after_process_death();
  devices.disk->make_unreadable(layout->journal_offset() + layout->journal_size() / 2);
  CHECK(tests::contains(repair(devices).said, "journal"));
  CHECK(Rig(std::move(devices)).list_all() == before);
}

TEST_CASE("what lies under a bad block of a snapshot gets a name again") {
  Rig rig(Devices::formatted(4 * base::kMiB, kSmallBlock));
  // A length that has to be guessed lacks any zeros at the end.
  base::Bytes content = tests::random_bytes(5000, 1);
  content.back() = 1;
  rig.make_directory("/active/gone");
  rig.put("/active/gone/file", content);
  const std::string snapshot = rig.system().take_snapshot().path;
  rig.remove("/active/gone/file");
  rig.remove("/active/gone");
  rig.restart();
  const NodePointer directory = rig.find(snapshot + "/gone").handle.node;
  std::shared_ptr<Source> damaged;
  SUBCASE("the names") {
    damaged = directory->metadata;
  }
  SUBCASE("the entries") {
    damaged = directory->content;
  }
  SUBCASE("the file's pointers") {
    damaged = rig.find(snapshot + "/gone/file").handle.node->content;
  }
  Address address{};
  tests::in_space(rig,
                  [&](Space& space) { address = *damaged->open(space).entry().top().address(); });
  const Layout& layout = rig.system().volume().layout();
  rig.devices.disk->flip_byte(layout.offset_of(layout.data_page(address)));
  rig.user.unchecked = true;
  for (int round = 0; round < 2; ++round) {
    RepairReport report([](const std::string& /*line*/) {});
    repair_trees(rig.system(), report);
    CHECK(rig.problems() == "");
    const std::vector<std::string> found = rig.names("/snapshot/lost+found");
    REQUIRE(found.size() == 1);
    const std::string shelf = "/snapshot/lost+found/" + found[0];
    CHECK(rig.read(shelf + "/" + rig.names(shelf).at(0)) == content);
  }
  rig.archive();
  rig.system().drop_snapshots([](const Snapshot& /*any*/) { return true; });
  CHECK(rig.problems() == "");
}

TEST_CASE("the three trees keep their places through any number of repairs") {
  Rig rig(Devices::formatted(4 * base::kMiB, kSmallBlock));
  rig.put("/active/file", "text");
  rig.archive();
  const std::string snapshot = rig.system().take_snapshot().path;
  for (int round = 0; round < 2; ++round) {
    rig.restart();
    Address address{};
    tests::in_space(rig, [&](Space& space) {
      address = *rig.system().tree().root(space)->metadata->open(space).entry().top().address();
    });
    const Layout& layout = rig.system().volume().layout();
    rig.devices.disk->flip_byte(layout.offset_of(layout.data_page(address)));
    RepairReport report([](const std::string& /*line*/) {});
    repair_trees(rig.system(), report);
    rig.restart();
    CHECK(rig.text("/active/file") == "text");
    CHECK(rig.text(snapshot + "/file") == "text");
    CHECK(rig.names("/archive") == std::vector<std::string>{"2024"});
  }
}

TEST_CASE("one bad block of a directory hides only its own names") {
  Rig rig(Devices::formatted(4 * base::kMiB, kSmallBlock));
  for (int number = 0; number < 40; ++number) {
    rig.put(fmt::format("/active/file{}", number), "text");
  }
  rig.restart();
  const NodePointer active = rig.system().find("/active");
  Address address{};
  tests::in_space(rig, [&](Space& space) {
    address = *active->metadata->open(space).pointer_at(0, 0).address();
  });
  const Layout& layout = rig.system().volume().layout();
  rig.devices.disk->flip_byte(layout.offset_of(layout.data_page(address)));
  rig.system().volume().drop_clean_blocks();
  CHECK(rig.text("/active/file39") == "text");
  CHECK(tests::error_kind([&] { rig.text("/active/file0"); }) == base::ErrorKind::damaged);
  size_t count = 0;
  CHECK(base::catch_damage([&] {
    for (auto some = rig.files().list(base::Wait::yes, {active}, 0); !some.empty();
         some = rig.files().list(base::Wait::yes, {active}, some.back().next_cursor)) {
      count += some.size();
    }
  }));
  CHECK(count > 25);
}

TEST_CASE_FIXTURE(DiskToRepair,
                  "no bad byte in the root's own record passes for plan9port's work") {
  Page record{};
  {
    Rig rig(sound.after_process_death());
    tests::in_space(rig, [&](Space& space) {
      const NodePointer above = rig.system().tree().root(space)->parent;
      record = layout->data_page(*above->metadata->open(space).entry().top().address());
    });
  }
  const base::Bytes block = sound.disk->read_bytes(layout->offset_of(record), kSmallBlock);
  const base::ByteView own = venti::MetaBlock(block).record(0);
  for (size_t offset = 0; offset < own.size(); ++offset) {
    const Devices devices = sound.after_process_death();
    devices.disk->flip_byte(layout->offset_of(record) + (own.data() - block.data()) + offset);
    CHECK(repair(devices).said != "");
  }
}

}  // namespace fossil
