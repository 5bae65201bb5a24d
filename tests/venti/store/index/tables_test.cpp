// A store whose index has far too little memory for its blocks.

#include <random>

#include "tests/venti/store/engine/memory_folder.h"
#include "tests/venti/store/reclaim/two_archives.h"
#include "tests/venti/store_contract.h"
#include "venti/store/backend/folder_backend.h"
#include "venti/store/engine/index_check.h"

namespace venti {
namespace {

using namespace tests;

class TabledStore final : public StoreUnderTest {
 public:
  explicit TabledStore(MemoryFolder files = {}, uint64_t memory_bytes = kTinyIndexBytes)
      : folder(std::make_shared<MemoryFolder>(std::move(files))),
        options{.index_memory_bytes = memory_bytes} {
    restart();
  }

  ~TabledStore() override { folder->before_each(nullptr); }

  OwnStore& store() override { return *store_; }
  uint64_t space_used() override { return folder->file("data").size(); }
  void close() { store_.reset(); }

  void restart() override {
    close();
    store_ = std::make_unique<OwnStore>(folder_backend(folder, clock_, log, options), log,
                                        OwnStoreOptions{options});
    store_->open();
  }

  void fill(std::span<const base::Bytes> blocks, size_t step) {
    for (; !blocks.empty(); blocks = blocks.subspan(std::min(step, blocks.size()))) {
      write_all(store(), blocks.first(std::min(step, blocks.size())));
      store().sync();
    }
  }

  std::vector<std::string> tables() const {
    std::vector<std::string> names = folder->names();
    std::erase_if(names, [](const std::string& name) { return !name.starts_with("table."); });
    return names;
  }

  size_t table_reads_of(const std::function<void()>& work) const {
    size_t reads = 0;
    for (const std::string& name : tables()) {
      folder->file(name).before_each(
          [&](DeviceCall call) { reads += call == DeviceCall::read ? 1 : 0; });
    }
    work();
    for (const std::string& name : tables()) {
      folder->file(name).before_each(nullptr);
    }
    return reads;
  }

  MemoryFolder copy() const {
    std::mt19937_64 random(1);
    folder->file("index").barrier();
    return folder->after_power_cut(random);
  }

  std::shared_ptr<MemoryFolder> folder;
  EngineOptions options;
  RecordingLog log;

 private:
  ManualClock clock_;
  std::unique_ptr<OwnStore> store_;
};

Blocks numbered_blocks(size_t count, uint64_t seed) {
  Blocks blocks;
  for (size_t number = 0; number < count; ++number) {
    blocks.push_back(base::to_bytes(base::bytes_of(fmt::format("block {} of {}", number, seed))));
  }
  return blocks;
}

void flip_a_bit(MemoryDevice& file, uint64_t offset) {
  base::Bytes byte = file.read_bytes(offset, 1);
  byte[0] ^= 4;
  file.write(offset, byte);
}

}  // namespace

TEST_CASE("a store with lookup tables keeps the store contract") {
  TabledStore subject({}, 512);
  check_store_contract(subject);
}

TEST_CASE("a large store has few tables, and reads them only for blocks that are out of order") {
  constexpr uint64_t kMemoryBytes = 4 * base::kMiB;
  TabledStore large({}, kMemoryBytes);
  const Blocks blocks = numbered_blocks(150'000, 1);
  large.fill(blocks, 5000);
  CHECK(large.tables().size() <= 3);
  large.restart();
  const auto oldest = std::span(blocks).first(20'000);
  const uint64_t space = large.space_used();
  // With so little memory, one neighbour in nine loses its cell to another.
  CHECK(large.table_reads_of([&] { CHECK(count_unreadable(large.store(), oldest) == 0); }) < 3000);
  CHECK(large.table_reads_of([&] { large.fill(std::span(blocks).subspan(50'000, 20'000), 5000); }) <
        3000);
  CHECK(large.space_used() == space);
  CHECK(large.table_reads_of([&] { write_all(large.store(), numbered_blocks(5000, 2)); }) < 50);
  CHECK(large.store().statistics().blocks == 155'000);
}

TEST_CASE("the index stays within its memory, and a start reads only the end of its file") {
  constexpr uint64_t kMemoryBytes = 64 * base::kKiB;
  TabledStore large({}, kMemoryBytes);
  const Blocks blocks = numbered_blocks(40'000, 1);
  large.fill(blocks, 200);
  large.close();
  large.folder->make_unreadable("index", 0, 30'000 * engine::kIndexEntrySize);
  const ManualClock clock;
  const auto store = open_local_store(*large.folder, clock, large.log, large.options);
  CHECK(count_unreadable(*store, blocks) == 0);
  CHECK(store->stats().index_memory_bytes <= kMemoryBytes);
}

TEST_CASE("a table that is lost, or damaged in any page, is made again") {
  TabledStore original;
  const TwoArchives archives(original.store(), 200);
  original.store().sync();
  REQUIRE(!original.tables().empty());
  for (const std::string& name : original.tables()) {
    for (uint64_t offset = 0; offset <= original.folder->file(name).size();
         offset += engine::kPageSize) {
      CAPTURE(offset);
      MemoryFolder files = original.copy();
      if (offset < files.file(name).size()) {
        flip_a_bit(files.file(name), offset + 20);
      } else {
        files.remove(name);
      }
      TabledStore mended(std::move(files));
      CHECK(mended.store().roots().roots.size() == 2);
      CHECK(is_whole(mended.store(), archives.kept));
      CHECK(is_whole(mended.store(), archives.dead));
      mended.log.clear();
      mended.restart();
      CHECK(is_whole(mended.store(), archives.dead));
      CHECK(mended.log.text().empty());
    }
  }
}

TEST_CASE("a table and an index that are both damaged never make a block seem missing") {
  TabledStore store;
  const Blocks blocks = numbered_blocks(100, 1);
  store.fill(blocks, 100);
  flip_a_bit(store.folder->file("table.0"), 2 * engine::kPageSize + 9);
  flip_a_bit(store.folder->file("index"), 0);
  CHECK(read_failure(store.store(), blocks[0]) == base::ErrorKind::unavailable);
  store.restart();
  CHECK(count_unreadable(store.store(), blocks) == 0);
}

TEST_CASE("tables are dropped once a program that knows nothing of them has replaced the files") {
  TabledStore store;
  const TwoArchives archives(store.store(), 200);
  store.store().sync();
  const MemoryFolder before = store.copy();
  store.store().reclaim(archives.request());
  const Blocks later = numbered_blocks(1000, 1);
  store.fill(later, 1000);
  store.close();
  for (const std::string& name : before.names()) {
    if (name.starts_with("table.")) {
      store.folder->remove(name);
      store.folder->open(name, base::Access::create)->write(0, before.contents(name));
    }
  }
  store.restart();
  CHECK(is_whole(store.store(), archives.kept));
  CHECK(count_unreadable(store.store(), later) == 0);
}

TEST_CASE("a power cut at any write of a table, a merge or a start loses nothing") {
  std::mt19937_64 random(1);
  const Blocks blocks = numbered_blocks(240, 1);
  size_t synced = 0;
  size_t cuts = 0;
  TabledStore store;
  store.folder->before_each([&](DeviceCall call) {
    if (call != DeviceCall::read) {
      TabledStore survivor(store.folder->after_power_cut(random));
      REQUIRE(count_unreadable(survivor.store(), std::span(blocks).first(synced)) == 0);
      survivor.fill(blocks, blocks.size());
      REQUIRE(survivor.store().statistics().blocks == blocks.size());
      ++cuts;
    }
  });
  for (; synced < blocks.size(); synced += 12) {
    store.fill(std::span(blocks).subspan(synced, 12), 12);
    if (random() % 4 == 0) {
      store.restart();
    }
  }
  CHECK(cuts > 150);
}

TEST_CASE("without room for tables the index stays in memory, and catches up later") {
  TabledStore store;
  const Blocks blocks = numbered_blocks(300, 1);
  store.folder->before_each([&](DeviceCall call) {
    if (call == DeviceCall::barrier && store.folder->exists("table.new")) {
      base::fail(base::ErrorKind::no_space, "full");
    }
  });
  store.fill(std::span(blocks).first(200), 20);
  CHECK(store.tables().empty());
  CHECK(contains(store.log.text(), "outgrows its memory"));
  store.folder->before_each(nullptr);
  store.fill(blocks, 20);
  CHECK(!store.tables().empty());
  CHECK(count_unreadable(store.store(), blocks) == 0);
}

TEST_CASE("a store that is only read makes the tables that it lacks elsewhere") {
  TabledStore store;
  const Blocks blocks = numbered_blocks(1000, 1);
  store.fill(blocks, 500);
  store.close();
  engine::TableChain::remove_all(*store.folder);
  store.folder->remove("index");
  store.options.read_only = true;
  store.restart();
  CHECK(count_unreadable(store.store(), blocks) == 0);
  CHECK(store.folder->names() == std::vector<std::string>{"data"});
}

TEST_CASE("a list of entries, and marks, go on in a scratch file") {
  constexpr uint64_t kCount = 300'000;
  engine::EntryList list;
  engine::Marks marks([] { return std::make_unique<MemoryDevice>(); }, 2 * engine::kPageSize);
  for (uint64_t number = 0; number < kCount; ++number) {
    const engine::IndexEntry entry{number + 1, number};
    list.append({&entry, 1});
    marks.set(number, number % 3 == 0 ? engine::Mark::kept : engine::Mark::walked);
  }
  uint64_t number = 0;
  uint64_t wrong = 0;
  list.read_in_runs([&](const engine::IndexEntries& run) {
    for (const engine::IndexEntry& entry : run) {
      wrong += entry.offset != number || marks.has(number, engine::Mark::kept) != (number % 3 == 0)
                   ? 1
                   : 0;
      ++number;
    }
  });
  CHECK(number == kCount);
  CHECK(wrong == 0);
}

}  // namespace venti
