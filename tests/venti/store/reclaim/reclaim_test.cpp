#include <thread>

#include "tests/venti/store/engine/memory_folder.h"
#include "tests/venti/store/reclaim/two_archives.h"
#include "venti/net/remote_store.h"
#include "venti/net/server.h"
#include "venti/store/backend/folder_backend.h"
#include "venti/store/open.h"
#include "venti/tombstone.h"

namespace venti {
namespace {

using namespace tests;

struct StoreOnFolder {
  explicit StoreOnFolder(MemoryFolder files = {})
      : folder(std::make_shared<MemoryFolder>(std::move(files))) {}
  ~StoreOnFolder() { folder->before_each(nullptr); }

  std::shared_ptr<MemoryFolder> folder;
  ManualClock clock;
  RecordingLog log;
  OwnStore store{
      folder_backend(folder, clock, log, {.index_memory_bytes = kTinyIndexBytes}), log, {{}, true}};
};

struct PlantedFolder : StoreOnFolder {
  TwoArchives archives{store};
  ReclaimRequest request = archives.request();

  bool is_as_before() { return is_whole(store, archives.dead) && is_whole(store, archives.kept); }

  // Once marking is over and the first blocks have been copied.
  void while_copying(const std::function<void()>& action) {
    request.on_plan = [this, action](const ReclaimReport& /*plan*/) {
      request.on_progress = [action, is_done = false](uint64_t /*bytes*/) mutable {
        if (!std::exchange(is_done, true)) {
          action();
        }
      };
    };
  }

  void damage(const base::Bytes& plain_block) const {
    const base::Bytes data = folder->contents("data");
    const auto found = std::ranges::search(data, plain_block);
    REQUIRE(!found.empty());
    folder->file("data").flip_byte(found.begin() - data.begin());
  }
};

std::vector<std::string> names_but_tables(const MemoryFolder& folder) {
  std::vector<std::string> names = folder.names();
  std::erase_if(names, [](const std::string& name) {
    return name.starts_with("table.") && name != "table.new";
  });
  return names;
}

// Whichever it is, nothing in between.
void check_old_or_new(MemoryFolder files, const TwoArchives& archives) {
  StoreOnFolder survivor(std::move(files));
  REQUIRE(is_whole(survivor.store, archives.kept));
  const size_t gone = count_unreadable(survivor.store, archives.dead_blocks);
  REQUIRE((gone == archives.dead_blocks.size() || is_whole(survivor.store, archives.dead)));
  REQUIRE(survivor.store.verify(nullptr).is_sound());
  REQUIRE(names_but_tables(*survivor.folder) == std::vector<std::string>{"data", "index"});
}

}  // namespace

TEST_CASE_FIXTURE(PlantedFolder, "a reclaim frees what no kept root leads to, and says so first") {
  const uint64_t size_before = folder->file("data").size();
  request.on_plan = [this](const ReclaimReport& plan) {
    CHECK(contains(plan.roots_text(clock), archives.dead.hex()));
    CHECK(is_as_before());
  };
  const ReclaimReport report = store.reclaim(request);
  CHECK(report.freed_blocks == archives.dead_blocks.size() + 3);
  CHECK(report.freed_bytes == size_before - folder->file("data").size());
  CHECK(report.kept_roots == 1);
  CHECK(is_whole(store, archives.kept));
  CHECK(count_unreadable(store, archives.dead_blocks) == archives.dead_blocks.size());
  CHECK(store.verify(nullptr).is_sound());
  CHECK(store.roots().roots.size() == 1);

  CHECK(store.reclaim(archives.request()).freed_bytes == 0);
  write_all(store, archives.dead_blocks);
  CHECK(count_unreadable(store, archives.dead_blocks) == 0);
}

TEST_CASE_FIXTURE(PlantedFolder, "a dry run writes nothing, and estimates well") {
  request.is_dry_run = true;
  folder->before_each([](DeviceCall call) { CHECK(call == DeviceCall::read); });
  const ReclaimReport estimate = store.reclaim(request);
  folder->before_each(nullptr);
  const ReclaimReport outcome = store.reclaim(archives.request());
  CHECK(estimate.freed_blocks == outcome.freed_blocks);
  CHECK(estimate.freed_bytes > outcome.freed_bytes * 8 / 10);
  CHECK(estimate.freed_bytes < outcome.freed_bytes * 12 / 10);
}

TEST_CASE_FIXTURE(PlantedFolder, "earlier roots stay, and a missing one is no obstacle") {
  const Score orphaned = write_tree(store, mixed_blocks(3, 5), Score{{9}});
  archives.kept = write_tree(store, mixed_blocks(3, 6), archives.dead);
  request = archives.request();
  request.certain = {{BlockType::root, orphaned}};
  CHECK(store.reclaim(request).kept_roots == 3);
  CHECK(is_whole(store, archives.kept));
}

TEST_CASE_FIXTURE(PlantedFolder, "what is written or matched during a reclaim survives it") {
  const Blocks fresh = mixed_blocks(30, 9);
  Score late_root;
  const auto write = [&] {
    write_all(store, fresh);
    write_all(store, std::span(archives.dead_blocks).first(5));
    // It names blocks that it does not write.
    const Score top = Root::decode(store.read(archives.dead, BlockType::root)).score;
    late_root = store.write(BlockType::root, Root{.name = "late", .score = top}.encode());
  };
  SUBCASE("before marking") {
    OwnStore::Reclaim reclaim(store);
    write();
    reclaim.run(request);
  }
  SUBCASE("while copying") {
    while_copying(write);
    store.reclaim(request);
  }
  CHECK(count_unreadable(store, fresh) == 0);
  CHECK(is_whole(store, late_root));
  CHECK(error_kind([&] { store.read(archives.dead, BlockType::root); }));
}

TEST_CASE_FIXTURE(PlantedFolder, "a client's blocks stay for as long as it is connected") {
  base::EventLoop loop(1);
  Server server(loop, log, store);
  auto client =
      std::make_unique<RemoteStore>(server.listen(base::Address::tcp("127.0.0.1", 0)), log);
  // More than a keep list keeps in memory.
  Blocks uploaded = mixed_blocks(5000, 3, 40);
  uploaded.push_back(archives.dead_blocks[0]);
  write_all(*client, uploaded);
  client->sync();
  uploaded.push_back(client->read(Score::of(archives.dead_blocks[1]), BlockType::data));

  store.reclaim(request);
  CHECK(count_unreadable(store, uploaded) == 0);
  CHECK(read_failure(store, archives.dead_blocks[2]));
  client.reset();
  server.stop();
  CHECK(store.reclaim(request).freed_blocks == uploaded.size());
}

TEST_CASE_FIXTURE(PlantedFolder, "a keep list that ends during a reclaim still counts for it") {
  const Score tombstone = store.write(BlockType::root, Tombstone{archives.dead}.as_root().encode());
  while_copying([this] {
    Score mistyped = archives.dead;
    mistyped.bytes.back() ^= 1;
    const std::shared_ptr<KeepList> keep_list = store.open_keep_list();
    keep_list->add({BlockType::root, archives.dead});
    keep_list->add({BlockType::root, mistyped});
  });
  CHECK(store.reclaim(request).dropped_roots.empty());
  CHECK(is_as_before());
  CHECK(store.roots().tombstones.contains(tombstone));
  store.reclaim(archives.request());
  CHECK(error_kind([&] { store.read(tombstone, BlockType::root); }));
}

TEST_CASE_FIXTURE(PlantedFolder, "a pointer block is followed both as data and as directories") {
  const Score top = Root::decode(store.read(archives.dead, BlockType::root)).score;
  const Score pointer = store.write(tree_type(true, 1), top.bytes);
  store.write(BlockType::data, store.read(top, BlockType::directory));
  request.certain = {{tree_type(true, 1), pointer}, {tree_type(false, 1), pointer}};
  store.reclaim(request);
  CHECK(count_unreadable(store, archives.dead_blocks) == 0);
  CHECK_FALSE(error_kind([&] { store.read(top, BlockType::data); }));
}

TEST_CASE_FIXTURE(PlantedFolder, "nothing is freed if a block that is needed cannot be read") {
  const Blocks leaves{random_bytes(3000, 1), random_bytes(3000, 2)};
  archives.kept = write_tree(store, leaves);
  store.sync();
  request = archives.request();
  SUBCASE("a leaf") {
    damage(leaves[1]);
  }
  SUBCASE("a pointer block") {
    folder->file("data").flip_byte(folder->file("data").size() - 60);
  }
  SUBCASE("one that is missing") {
    request.certain = {{BlockType::data, Score{{1}}}};
  }
  const base::Bytes before = folder->contents("data");
  CHECK(contains(error_message([this] { store.reclaim(request); }), "nothing was freed"));
  CHECK(folder->contents("data") == before);
  CHECK(names_but_tables(*folder) == std::vector<std::string>{"data", "index"});
}

TEST_CASE_FIXTURE(PlantedFolder, "no read that fails once lets a block go that has been matched") {
  const Blocks matched{random_bytes(3000, 1)};
  write_all(store, matched);
  size_t nth = 0;
  for (bool has_failed = true; has_failed;) {
    ++nth;
    size_t reads = 0;
    while_copying([&] {
      write_all(store, matched);
      folder->before_each([&](DeviceCall call) {
        if (call == DeviceCall::read && ++reads == nth) {
          base::fail(base::ErrorKind::device_failed, "a simulated fault");
        }
      });
    });
    has_failed = error_kind([this] { store.reclaim(request); }).has_value();
    folder->before_each(nullptr);
    request = archives.request();
    REQUIRE(count_unreadable(store, matched) == 0);
  }
  CHECK(nth > 2);
}

TEST_CASE_FIXTURE(PlantedFolder, "a reclaim drops the bad copy of a block that has been healed") {
  const Blocks leaves{random_bytes(3000, 1)};
  archives.kept = write_tree(store, leaves);
  store.sync();
  damage(leaves[0]);
  write_all(store, leaves);
  store.reclaim(archives.request());
  CHECK(is_whole(store, archives.kept));
  CHECK(store.verify(nullptr).is_sound());
}

TEST_CASE_FIXTURE(PlantedFolder, "an index file that has changed frees nothing") {
  folder->file("index").flip_byte(3);
  CHECK(error_kind([this] { store.reclaim(request); }) == base::ErrorKind::damaged);
  CHECK(is_as_before());
}

TEST_CASE_FIXTURE(PlantedFolder, "too little room is found out before anything is written") {
  folder->set_free_bytes(base::kMiB);
  folder->before_each([](DeviceCall call) { CHECK(call == DeviceCall::read); });
  CHECK(error_kind([this] { store.reclaim(request); }) == base::ErrorKind::no_space);
}

TEST_CASE_FIXTURE(PlantedFolder, "a power cut at any step of a reclaim leaves one store, whole") {
  std::mt19937_64 random(1);
  size_t cuts = 0;
  folder->before_each([&](DeviceCall call) {
    for (int cut = 0; call != DeviceCall::read && cut < 4; ++cut, ++cuts) {
      check_old_or_new(folder->after_power_cut(random), archives);
    }
  });
  store.reclaim(request);
  CHECK(cuts > 30);
}

TEST_CASE("a failure at any step of a reclaim leaves a store that works") {
  std::mt19937_64 random(1);
  size_t nth = 1;
  for (bool has_failed = true; has_failed; ++nth) {
    CAPTURE(nth);
    PlantedFolder planted;
    size_t calls = 0;
    planted.folder->before_each([&](DeviceCall /*call*/) {
      if (++calls == nth) {
        base::fail(base::ErrorKind::device_failed, "a simulated fault");
      }
    });
    error_kind([&] { planted.store.reclaim(planted.request); });
    has_failed = calls >= nth;
    planted.folder->before_each(nullptr);
    planted.archives.kept = write_tree(planted.store, mixed_blocks(3, 5), planted.archives.kept);
    planted.store.sync();
    check_old_or_new(planted.folder->after_power_cut(random), planted.archives);
  }
  CHECK(nth > 10);
}

TEST_CASE("archives that are written beside reclaims are all whole") {
  const ScratchDirectory scratch;
  const ManualClock clock;
  RecordingLog log;
  const auto store = own_store_at(scratch / "store", clock, log, {{.barriers = false}, true});
  const Blocks pool = mixed_blocks(200, 1, 2000);
  base::EventLoop loop(1);
  Server server(loop, log, *store);
  const base::Address address = server.listen(base::Address::tcp("127.0.0.1", 0));
  std::atomic<int> writers = 2;
  const auto write = [&](uint64_t seed) {
    std::mt19937_64 random(seed);
    for (int round = 0; round < 40; ++round) {
      Blocks leaves;
      std::ranges::sample(pool, std::back_inserter(leaves), 20, random);
      RemoteStore client(address, log);
      const Score root = write_tree(client, leaves);
      client.sync();
      CHECK(is_whole(*store, root));
    }
    --writers;
  };
  const std::jthread first(write, 1);
  const std::jthread second(write, 2);
  do {
    store->reclaim({.keeps_root = [](const StoredRoot& /*root*/) { return false; }});
  } while (writers > 0);
  CHECK(store->verify(nullptr).is_sound());
}

}  // namespace venti
