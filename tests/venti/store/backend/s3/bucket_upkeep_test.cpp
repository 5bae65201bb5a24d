// What a bucket costs in requests, and how a store gets on with one that refuses some.

#include <thread>

#include "tests/venti/store/backend/s3/store_in_bucket.h"
#include "tests/venti/store/engine/memory_folder.h"
#include "tests/venti/store/reclaim/two_archives.h"

namespace venti::s3 {
namespace {

using namespace tests;
using namespace std::chrono_literals;

constexpr SegmentedFileOptions kLargeSegments{2 * base::kMiB, 64 * base::kMiB};

struct BusyBucket {
  ~BusyBucket() { bucket->before_each(nullptr); }

  // A segment for each.
  static void write_each(Store& store, std::span<const base::Bytes> blocks) {
    for (const base::Bytes& block : blocks) {
      store.write(BlockType::data, block);
      store.sync();
    }
  }

  size_t requests_of(const std::function<void()>& work, const std::string& start = "") const {
    std::atomic<size_t> count = 0;
    bucket->before_each([&](std::string_view verb, const std::string& key) {
      count += fmt::format("{} {}", verb, key).starts_with(start) ? 1 : 0;
    });
    work();
    bucket->before_each(nullptr);
    return count;
  }

  void refuse(const std::string& start, base::ErrorKind kind) const {
    bucket->before_each([start, kind](std::string_view verb, const std::string& key) {
      if (fmt::format("{} {}", verb, key).starts_with(start)) {
        base::fail(kind, "refused");
      }
    });
  }

  // As a machine that has never seen it finds it.
  void check_whole(MemoryBucket::Objects objects) const {
    const auto copy = std::make_shared<MemoryBucket>(std::move(objects));
    copy->set_age(61);
    StoreInBucket other(copy);
    REQUIRE(other.store().statistics().blocks == blocks.size());
    REQUIRE(count_unreadable(other.store(), blocks) == 0);
    REQUIRE(other.space_used() == other.store().statistics().stored_bytes);
  }

  std::shared_ptr<MemoryBucket> bucket = std::make_shared<MemoryBucket>();
  std::shared_ptr<MemoryFolder> catalog = std::make_shared<MemoryFolder>();
  BucketOptions remembering{.engine = {.index_memory_bytes = kTinyIndexBytes}, .catalog = catalog};
  Blocks blocks = mixed_blocks(100, 1, 400);
};

}  // namespace

TEST_CASE_FIXTURE(BusyBucket, "a store with a catalog keeps the store contract") {
  StoreInBucket subject(bucket, remembering);
  check_store_contract(subject);
}

TEST_CASE_FIXTURE(BusyBucket, "a start fetches only the indexes that this machine has not seen") {
  write_each(StoreInBucket(bucket, remembering).store(), blocks);
  const Blocks later = mixed_blocks(3, 2);
  write_each(StoreInBucket(bucket).store(), later);
  std::optional<StoreInBucket> again;
  CHECK(requests_of([&] { again.emplace(bucket, remembering); }, "get index") == later.size());
  CHECK(count_unreadable(again->store(), blocks) + count_unreadable(again->store(), later) == 0);
  CHECK(requests_of([&] { again->restart(); }) < 10);
}

TEST_CASE_FIXTURE(BusyBucket,
                  "a catalog that is damaged anywhere, or cut by a crash, hides nothing") {
  std::mt19937_64 random(1);
  std::vector<std::pair<MemoryFolder, MemoryBucket::Objects>> states;
  StoreInBucket writer(bucket, remembering);
  write_each(writer.store(), blocks);
  catalog->before_each([&](DeviceCall call) {
    if (call != DeviceCall::read) {
      states.emplace_back(catalog->after_power_cut(random), bucket->objects());
    }
  });
  writer.store().tidy();
  writer.restart();
  catalog->before_each(nullptr);
  for (const std::string& name : catalog->names()) {
    const base::Bytes bytes = catalog->contents(name);
    for (size_t offset = 0; offset < bytes.size(); offset += name == "index" ? 97 : 1021) {
      states.emplace_back(catalog->after_power_cut(random), bucket->objects());
      states.back().first.file(name).write(offset,
                                           base::Bytes{static_cast<uint8_t>(~bytes[offset])});
    }
  }
  for (auto& [files, objects] : states) {
    const auto copy = std::make_shared<MemoryBucket>(std::move(objects));
    copy->set_age(61);
    remembering.catalog = std::make_shared<MemoryFolder>(std::move(files));
    REQUIRE(count_unreadable(StoreInBucket(copy, remembering).store(), blocks) == 0);
  }
}

TEST_CASE_FIXTURE(BusyBucket, "a catalog is not believed of a bucket that is no longer the same") {
  write_each(StoreInBucket(bucket).store(), std::span(blocks).first(10));
  MemoryBucket::Objects earlier = bucket->objects();
  write_each(StoreInBucket(bucket, remembering).store(), blocks);
  SUBCASE("it was made anew") {
    earlier.clear();
  }
  SUBCASE("it was put back") {}
  bucket = std::make_shared<MemoryBucket>(earlier);
  const Blocks others = mixed_blocks(100, 2, 400);
  write_each(StoreInBucket(bucket).store(), others);
  StoreInBucket again(bucket, remembering);
  CHECK(count_unreadable(again.store(), others) == 0);
  CHECK(read_failure(again.store(), blocks.back()) == base::ErrorKind::not_found);
}

TEST_CASE_FIXTURE(BusyBucket, "a catalog tells another history by more than its keys and sizes") {
  write_each(StoreInBucket(bucket).store(), std::span(blocks).first(1));
  const MemoryBucket::Objects earlier = bucket->objects();
  write_each(StoreInBucket(bucket, remembering).store(), Blocks{random_bytes(500, 1)});
  bucket = std::make_shared<MemoryBucket>(earlier);
  const Blocks others{random_bytes(500, 2)};
  write_each(StoreInBucket(bucket).store(), others);
  SUBCASE("a writer") {}
  SUBCASE("a reader") {
    remembering.engine.read_only = true;
  }
  CHECK(count_unreadable(StoreInBucket(bucket, remembering).store(), others) == 0);
}

TEST_CASE_FIXTURE(BusyBucket, "a reader finds the roots that a merge has moved") {
  StoreInBucket writer(bucket);
  for (size_t number = 0; number < 20; ++number) {
    const Root root{std::to_string(number), "vac", Score::of(blocks[number]), 8192};
    writer.store().write(BlockType::root, root.encode());
    writer.store().sync();
  }
  StoreInBucket reader(bucket, {.engine = {.read_only = true}});
  writer.store().tidy();
  const RootList list = reader.store().roots();
  CHECK(list.roots.size() == 20);
  CHECK(list.unreadable.empty());
}

TEST_CASE_FIXTURE(BusyBucket, "a reader sees a new block in a few requests, and follows a merge") {
  StoreInBucket writer(bucket);
  write_each(writer.store(), std::span(blocks).first(99));
  remembering.engine.read_only = true;
  StoreInBucket reader(bucket, remembering);
  write_each(writer.store(), std::span(blocks).last(1));
  CHECK(requests_of([&] { CHECK(!read_failure(reader.store(), blocks.back())); }) < 10);
  writer.store().tidy();
  CHECK(count_unreadable(reader.store(), blocks) == 0);
}

TEST_CASE_FIXTURE(BusyBucket, "a crash at any request of a merge leaves each block there once") {
  StoreInBucket writer(bucket);
  blocks.resize(24);
  write_each(writer.store(), blocks);
  std::mutex mutex;
  std::vector<MemoryBucket::Objects> states;
  bucket->before_each([&](std::string_view /*verb*/, const std::string& /*key*/) {
    const std::lock_guard lock(mutex);
    states.push_back(bucket->objects());
  });
  writer.store().tidy();
  bucket->before_each(nullptr);
  CHECK(bucket->list("data/", "").size() == 1);
  CHECK(count_unreadable(writer.store(), blocks) == 0);
  for (MemoryBucket::Objects& state : states) {
    check_whole(std::move(state));
  }
}

TEST_CASE("a merge that fails at any request, carried out or not, costs a later reclaim nothing") {
  for (size_t fatal = 0, seen = 1; fatal < seen; fatal += 1 + fatal / 40) {
    for (const bool takes_effect : {false, true}) {
      CAPTURE(fatal);
      BusyBucket busy;
      StoreInBucket writer(busy.bucket, busy.remembering);
      ReclaimRequest request;
      busy.blocks.resize(20);
      BusyBucket::write_each(writer.store(), busy.blocks);
      const base::Bytes dead = std::move(busy.blocks.front());
      busy.blocks.erase(busy.blocks.begin());
      for (const base::Bytes& block : busy.blocks) {
        request.certain.push_back({BlockType::data, Score::of(block)});
      }
      std::atomic<size_t> count = 0;
      const MemoryBucket::Hook fail_once = [&](std::string_view /*verb*/,
                                               const std::string& /*key*/) {
        if (count++ == fatal) {
          base::fail(base::ErrorKind::unavailable, "no answer");
        }
      };
      takes_effect ? busy.bucket->after_each_change(fail_once)
                   : busy.bucket->before_each(fail_once);
      error_kind([&] { writer.store().tidy(); });
      busy.bucket->before_each(nullptr);
      busy.bucket->after_each_change(nullptr);
      seen = std::max<size_t>(seen, count);
      CHECK(writer.store().reclaim(request).freed_blocks == 1);
      busy.check_whole(busy.bucket->objects());
    }
  }
}

TEST_CASE_FIXTURE(BusyBucket, "a damaged segment is not merged, and its neighbours are") {
  StoreInBucket writer(bucket);
  write_each(writer.store(), blocks);
  const std::string key = bucket->list("data/", "").at(50).key;
  base::Bytes segment = bucket->objects().at(key);
  segment.back() ^= 1;
  bucket->put(key, segment);
  while (writer.store().tidy()) {
  }
  CHECK(bucket->list("data/", "").size() == 3);
  CHECK(bucket->objects().at(key) == segment);
}

TEST_CASE_FIXTURE(BusyBucket, "a key that may not delete does all but merge and reclaim") {
  refuse("remove", base::ErrorKind::permission);
  StoreInBucket writer(bucket, remembering);
  write_each(writer.store(), blocks);
  CHECK(!writer.store().tidy());
  CHECK(contains(error_message([&] { writer.store().reclaim({}); }), "needs the right to delete"));
  writer.restart();
  check_whole(bucket->objects());
  CHECK(bucket->list("data/", "").size() == blocks.size());
}

TEST_CASE_FIXTURE(BusyBucket, "a full bucket can be read, and is written again once it has room") {
  StoreInBucket writer(bucket, remembering);
  write_each(writer.store(), std::span(blocks).first(10));
  bucket->set_age(61);
  refuse("put", base::ErrorKind::no_space);
  writer.restart();
  CHECK(count_unreadable(writer.store(), std::span(blocks).first(10)) == 0);
  CHECK(error_kind([&] { write_all(writer.store(), blocks); }) == base::ErrorKind::unavailable);
  bucket->before_each(nullptr);
  write_each(writer.store(), blocks);
  check_whole(bucket->objects());
}

TEST_CASE_FIXTURE(BusyBucket,
                  "an idle writer sends nothing, and comes back unless blocks were freed") {
  StoreInBucket idle(bucket, {.renewal_period = 5ms});
  write_each(idle.store(), std::span(blocks).first(50));
  REQUIRE(eventually([&] { return requests_of([] { std::this_thread::sleep_for(200ms); }) == 0; }));
  bucket->set_age(61);
  SUBCASE("another has written") {
    write_each(StoreInBucket(bucket).store(), std::span(blocks).subspan(50, 10));
    write_each(idle.store(), blocks);
    check_whole(bucket->objects());
  }
  SUBCASE("another has reclaimed") {
    StoreInBucket(bucket).store().reclaim({});
    CHECK(contains(error_message([&] { write_all(idle.store(), blocks); }), "has taken over"));
    CHECK(read_failure(idle.store(), blocks.front()) == base::ErrorKind::unavailable);
  }
}

TEST_CASE_FIXTURE(BusyBucket, "scattered duplicates are not read back, unless there is cause") {
  blocks.clear();
  Blocks scattered;
  for (uint64_t seed = 0; seed < 1000; ++seed) {
    blocks.push_back(random_bytes(8192, seed));
    if (seed % 20 == 0) {
      scattered.push_back(blocks.back());
    }
  }
  StoreInBucket writer(bucket, {}, kLargeSegments);
  write_all(writer.store(), blocks);
  writer.store().sync();
  writer.restart();
  const uint64_t space = writer.space_used();
  const std::string key = bucket->list("data/", "").front().key;
  SUBCASE("none") {
    CHECK(requests_of([&] { write_all(writer.store(), scattered); }, "get data") <= 4);
    writer.store().sync();
    CHECK(writer.space_used() == space);
  }
  SUBCASE("other bytes under one score") {
    std::vector<BlockWrite> writes;
    for (const base::Bytes& block : scattered) {
      writes.push_back({BlockType::data, Score::of(block), block});
    }
    writes[7].bytes = blocks[1];
    CHECK_THROWS_AS(writer.store().write_blocks(writes), Clash);
  }
  SUBCASE("a segment that has gone") {
    bucket->remove(key);
    write_all(writer.store(), scattered);
    CHECK(count_unreadable(writer.store(), scattered) == 0);
  }
  SUBCASE("damage that an earlier run has found") {
    base::Bytes segment = bucket->objects().at(key);
    segment[100] ^= 1;
    bucket->put(key, segment);
    CHECK(!writer.store().verify(nullptr).is_sound());
    writer.restart();
    write_all(writer.store(), scattered);
    CHECK(count_unreadable(writer.store(), scattered) == 0);
  }
}

}  // namespace venti::s3
