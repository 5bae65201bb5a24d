#include <filesystem>

#include "tests/support/gateway.h"
#include "tests/support/process.h"
#include "tests/venti/store/backend/s3/store_in_bucket.h"
#include "tests/venti/store/engine/rig.h"
#include "tests/venti/store/reclaim/two_archives.h"
#include "venti/store/backend/s3/s3_bucket.h"

namespace venti::s3 {
namespace {

using namespace tests;

struct WrittenBucket {
  std::shared_ptr<MemoryBucket> bucket = std::make_shared<MemoryBucket>();
  StoreInBucket writer{bucket};
  TwoArchives archives{writer.store(), 300};

  ~WrittenBucket() { bucket->before_each(nullptr); }

  // As another machine finds it a while after this one has died.
  static std::shared_ptr<MemoryBucket> abandoned(MemoryBucket::Objects objects) {
    auto copy = std::make_shared<MemoryBucket>(std::move(objects));
    copy->set_age(61);
    return copy;
  }

  void go_down() const {
    bucket->before_each([](std::string_view /*verb*/, const std::string& /*key*/) {
      base::fail(base::ErrorKind::unavailable, "down");
    });
  }

  void check_old_or_new(MemoryBucket::Objects objects) const {
    StoreInBucket survivor(abandoned(std::move(objects)));
    REQUIRE(is_whole(survivor.store(), archives.kept));
    const size_t gone = count_unreadable(survivor.store(), archives.dead_blocks);
    REQUIRE((gone == archives.dead_blocks.size() || is_whole(survivor.store(), archives.dead)));
    REQUIRE(survivor.space_used() == survivor.store().statistics().stored_bytes);
  }
};

void check_reclaim_and_sharing(const std::shared_ptr<Bucket>& bucket) {
  StoreInBucket writer(bucket);
  const TwoArchives archives(writer.store(), 300);
  CHECK(error_kind([&] { StoreInBucket second(bucket); }) == base::ErrorKind::busy);
  StoreInBucket reader(bucket, {.engine = {.read_only = true}});
  const Score later = write_tree(writer.store(), mixed_blocks(5, 3));
  writer.store().sync();
  CHECK(is_whole(reader.store(), later));

  reader.restart();
  const uint64_t before = writer.space_used();
  const ReclaimReport report = writer.store().reclaim(archives.request());
  CHECK(report.freed_bytes > before / 3);
  CHECK(writer.space_used() == before - report.freed_bytes);
  CHECK(is_whole(reader.store(), archives.kept));
  CHECK(is_whole(writer.store(), archives.kept));
  writer.restart();
  CHECK(count_unreadable(writer.store(), archives.dead_blocks) == archives.dead_blocks.size());
  CHECK(writer.store().verify(nullptr).is_sound());
  CHECK(writer.store().roots().roots.size() == 1);
}

}  // namespace

TEST_CASE("a store in a bucket keeps the store contract") {
  StoreInBucket subject(std::make_shared<MemoryBucket>());
  check_store_contract(subject);
}

TEST_CASE("a bucket has one writer, who can reclaim, and readers who follow") {
  check_reclaim_and_sharing(std::make_shared<MemoryBucket>());
}

TEST_CASE("gateway: a store in a bucket keeps the store contract") {
  if (has_gateway()) {
    RecordingLog log;
    StoreInBucket subject(open_bucket(Place::of(new_gateway_place()), log));
    check_store_contract(subject);
  }
}

TEST_CASE("gateway: a bucket has one writer, who can reclaim, and readers who follow") {
  if (has_gateway()) {
    RecordingLog log;
    check_reclaim_and_sharing(open_bucket(Place::of(new_gateway_place()), log));
  }
}

TEST_CASE_FIXTURE(WrittenBucket, "the segments, joined, are a data file") {
  StoreFiles files;
  size_t segments = 0;
  for (const auto& [key, bytes] : bucket->objects()) {
    if (key.starts_with("data/")) {
      files.data->write(files.data->size(), bytes);
      ++segments;
    }
  }
  CHECK(segments > 3);
  CHECK(segments < archives.kept_blocks.size() / 10);
  StoreRig joined(std::move(files));
  CHECK(is_whole(joined.store(), archives.kept));
  CHECK_FALSE(contains(joined.log(), "no sound record"));
}

TEST_CASE_FIXTURE(WrittenBucket, "opening fetches no records, and reading in order reads ahead") {
  const auto copy = abandoned(bucket->objects());
  std::atomic<size_t> fetches = 0;
  copy->before_each([&](std::string_view verb, const std::string& key) {
    fetches += verb == "get" && key.starts_with("data/") ? 1 : 0;
  });
  StoreInBucket other(copy);
  CHECK(fetches == 0);
  CHECK(count_unreadable(other.store(), archives.kept_blocks) == 0);
  CHECK(fetches < 20);
}

TEST_CASE_FIXTURE(WrittenBucket, "an outage fails calls as unavailable, and loses nothing") {
  writer.restart();
  const Blocks blocks = mixed_blocks(600, 9);
  write_all(writer.store(), std::span(blocks).first(10));
  go_down();
  CHECK(error_kind([&] { writer.store().sync(); }) == base::ErrorKind::unavailable);
  CHECK(error_kind([&] { write_all(writer.store(), blocks); }) == base::ErrorKind::unavailable);
  CHECK(read_failure(writer.store(), archives.kept_blocks[0]) == base::ErrorKind::unavailable);
  CHECK(count_unreadable(writer.store(), std::span(blocks).first(10)) == 0);

  bucket->before_each(nullptr);
  CHECK(eventually([&] { return !error_kind([&] { writer.store().sync(); }); }));
  StoreInBucket other(abandoned(bucket->objects()));
  CHECK(count_unreadable(other.store(), std::span(blocks).first(10)) == 0);
  CHECK(other.store().verify(nullptr).is_sound());
}

TEST_CASE_FIXTURE(WrittenBucket, "a writer that has been passed over promises and frees nothing") {
  std::optional<StoreInBucket> successor;
  const Blocks theirs = mixed_blocks(50, 5);
  const auto take_over = [&] {
    bucket->set_age(61);
    successor.emplace(bucket);
    write_all(successor->store(), theirs);
    successor->store().sync();
  };
  SUBCASE("while it is idle") {
    take_over();
    write_tree(writer.store(), mixed_blocks(5, 6));
  }
  SUBCASE("in the middle of a reclaim") {
    ReclaimRequest request = archives.request();
    request.on_progress = [&](uint64_t /*bytes*/) {
      if (!successor && bucket->objects().contains("state/00000002")) {
        take_over();
      }
    };
    CHECK(error_kind([&] { writer.store().reclaim(request); }) == base::ErrorKind::busy);
  }
  CHECK(contains(error_message([&] { writer.store().sync(); }), "another writer has taken over"));
  successor->restart();
  CHECK(successor->store().roots().roots.size() == 2);
  CHECK(count_unreadable(successor->store(), theirs) == 0);
  CHECK(is_whole(successor->store(), archives.dead));
}

TEST_CASE_FIXTURE(WrittenBucket, "a crash at any request of a reclaim leaves one store, whole") {
  std::mutex mutex;
  std::vector<MemoryBucket::Objects> states;
  bucket->before_each([&](std::string_view verb, const std::string& /*key*/) {
    if (verb == "put" || verb == "remove") {
      const std::lock_guard lock(mutex);
      states.push_back(bucket->objects());
    }
  });
  writer.store().reclaim(archives.request());
  bucket->before_each(nullptr);
  CHECK(states.size() > 15);
  for (MemoryBucket::Objects& state : states) {
    check_old_or_new(std::move(state));
  }
}

TEST_CASE_FIXTURE(WrittenBucket, "what an abandoned reclaim has uploaded never comes to count") {
  bucket->before_each([](std::string_view verb, const std::string& key) {
    if (verb == "put" && key.starts_with("index/00000001-00000002")) {
      base::fail(base::ErrorKind::unavailable, "down");
    }
  });
  CHECK(error_kind([this] { writer.store().reclaim(archives.request()); }));
  bucket->before_each(nullptr);
  writer.store().write(BlockType::data, base::bytes_of("no root leads here"));
  CHECK(writer.store().reclaim({}).freed_blocks == 1);
  writer.restart();
  CHECK(is_whole(writer.store(), archives.dead));
}

TEST_CASE_FIXTURE(WrittenBucket, "a bad index is made again, and a lost segment reads as damaged") {
  MemoryBucket::Objects objects = bucket->objects();
  objects.at("index/00000001-00000001-00000000")[20] ^= 1;
  objects.erase("index/00000001-00000002-00000000");
  CHECK(is_whole(StoreInBucket(abandoned(objects)).store(), archives.kept));

  objects.erase("data/00000001-00000000-00000000");
  StoreInBucket bereft(abandoned(objects));
  CHECK(read_failure(bereft.store(), archives.kept_blocks.front()) == base::ErrorKind::damaged);
  CHECK_FALSE(read_failure(bereft.store(), archives.kept_blocks.back()));
  CHECK_FALSE(bereft.store().verify(nullptr).is_sound());
  write_all(bereft.store(), archives.kept_blocks);
  bereft.store().reclaim(archives.request());
  CHECK(bereft.store().verify(nullptr).is_sound());
}

TEST_CASE_FIXTURE(WrittenBucket, "a lost root keeps a reclaim from freeing until it is healed") {
  const base::Bytes root = Root{"lost", "vac", kZeroScore, 8192}.encode();
  writer.restart();
  writer.store().write(BlockType::root, root);
  writer.store().sync();
  MemoryBucket::Objects objects = bucket->objects();
  REQUIRE(objects.erase("data/00000002-00000000-00000000") == 1);
  StoreInBucket bereft(abandoned(objects));
  CHECK(error_kind([&] { bereft.store().reclaim(archives.request()); }) ==
        base::ErrorKind::damaged);
  bereft.store().write(BlockType::root, root);
  bereft.store().reclaim({});
  CHECK(bereft.store().verify(nullptr).is_sound());
}

TEST_CASE_FIXTURE(WrittenBucket,
                  "a segment that was listed and then is not found is never left out") {
  const auto copy = abandoned(bucket->objects());
  copy->before_each([&](std::string_view verb, const std::string& key) {
    if (verb == "get" && key == "index/00000001-00000001-00000000") {
      copy->remove(key);
      copy->remove("data/00000001-00000001-00000000");
    }
  });
  CHECK(error_kind([&] { StoreInBucket other(copy); }) == base::ErrorKind::unavailable);
  copy->before_each(nullptr);
}

TEST_CASE_FIXTURE(WrittenBucket, "a store of a later version is refused, and left alone") {
  bucket->put("state/00000002", base::bytes_of(R"({"version":2})"));
  const MemoryBucket::Objects before = bucket->objects();
  CHECK(error_kind([this] { StoreInBucket other(bucket); }) == base::ErrorKind::unsupported);
  CHECK(bucket->objects() == before);
}

TEST_CASE("a server that ignores conditional writes is refused") {
  const auto bucket = std::make_shared<MemoryBucket>();
  bucket->ignores_conditions = true;
  CHECK(contains(error_message([&] { StoreInBucket writer(bucket); }), "ignores If-None-Match"));
}

TEST_CASE_FIXTURE(WrittenBucket, "no root reaches the bucket before the segments ahead of it") {
  writer.restart();
  bucket->before_each([](std::string_view verb, const std::string& key) {
    if (verb == "put" && key == "data/00000002-00000000-00000000") {
      base::fail(base::ErrorKind::unavailable, "down");
    }
  });
  write_tree(writer.store(), Blocks{random_bytes(50'000, 1), random_bytes(50'000, 2)});
  CHECK(error_kind([&] { writer.store().sync(); }) == base::ErrorKind::unavailable);
  CHECK(StoreInBucket(abandoned(bucket->objects())).store().roots().roots.size() == 2);
}

TEST_CASE_FIXTURE(WrittenBucket, "a reader sees a segment that has taken the place of waste") {
  const std::string waste = "data/00000001-00000001-00000009";
  bucket->put(waste, {});
  StoreInBucket reader(bucket, {.engine = {.read_only = true}});
  bucket->remove(waste);
  const Blocks blocks = mixed_blocks(1, 4);
  write_all(writer.store(), blocks);
  writer.store().sync();
  CHECK(count_unreadable(reader.store(), blocks) == 0);
}

TEST_CASE_FIXTURE(WrittenBucket, "a reader's check takes no reclaim for damage") {
  StoreInBucket reader(bucket, {.engine = {.read_only = true}});
  writer.store().reclaim(archives.request());
  CHECK(reader.store().verify(nullptr).is_sound());
}

TEST_CASE_FIXTURE(WrittenBucket,
                  "a repair of a bucket saves what verifies, and names what is lost") {
  Blocks all = archives.kept_blocks;
  all.insert(all.end(), archives.dead_blocks.begin(), archives.dead_blocks.end());
  const std::string key = bucket->list("data/", "").front().key;
  base::Bytes segment = bucket->objects().at(key);
  SUBCASE("a damaged segment") {
    segment[segment.size() / 2] ^= 1;
    bucket->put(key, segment);
  }
  SUBCASE("one that is gone") {
    bucket->remove(key);
  }
  writer.restart();
  const size_t unreadable = count_unreadable(writer.store(), all);
  const RepairResult result = writer.store().repair(nullptr);
  CHECK(result.changed_files);
  writer.restart();
  CHECK(writer.store().verify(nullptr).is_sound());
  const size_t gone = count_unreadable(writer.store(), all);
  CHECK(gone > 0);
  CHECK(gone <= std::min(unreadable, result.report.lost.size()));
  CHECK(error_kind([&] { writer.store().read(kLossProbeScore, BlockType::data); }) ==
        base::ErrorKind::damaged);
  write_all(writer.store(), all);
  CHECK(is_whole(writer.store(), archives.kept));
  CHECK(!writer.store().repair(nullptr).changed_files);
}

// The fixture is never rewritten. A file server archived there, forgot, reclaimed and forgot again.
TEST_CASE("a bucket of version 1 opens whole, and takes changes") {
  const ScratchDirectory scratch;
  shell(R"(tar -C "$1" --strip-components=1 -xf "$2")",
        {scratch.path(), PROJECT_DIRECTORY "/tests/fixtures/bucket-1.tar.xz"});
  const auto bucket = std::make_shared<MemoryBucket>();
  for (const auto& file : std::filesystem::recursive_directory_iterator(scratch.path())) {
    if (file.is_regular_file()) {
      bucket->put(file.path().lexically_relative(scratch.path()),
                  base::bytes_of(read_file(file.path())));
    }
  }
  StoreInBucket old(bucket);
  const std::vector<StoredRoot> roots = old.store().roots().roots;
  REQUIRE(roots.size() == 3);
  CHECK(old.store().serves_a_disk());
  CHECK(old.store().statistics().blocks == 50);
  CHECK(old.store().verify(nullptr).is_sound());
  CHECK(std::ranges::count(roots, true, &StoredRoot::is_forgotten) == 2);
  CHECK(roots.back().score.hex() == "9f9ed3c9f3a1edf575b220cafa1eb7ce877ce8f5");
  const auto is_remembered = [](const StoredRoot& root) { return !root.is_forgotten; };
  CHECK(old.store().reclaim({.keeps_root = is_remembered}).dropped_roots.size() == 2);
  CHECK(is_whole(old.store(), roots.back().score));
}

}  // namespace venti::s3
