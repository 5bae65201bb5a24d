#include "venti/archive/reader.h"

#include "tests/venti/archive/crafted.h"
#include "tests/venti/store/engine/rig.h"
#include "venti/archive/tree_walker.h"
#include "venti/vac/meta_block.h"

namespace venti {
namespace {

using namespace tests;

// Counts round trips, and refuses writes on demand.
class WatchedStore final : public Store {
 public:
  void read_blocks(std::span<BlockRead> blocks) override {
    ++reads;
    rig_.store().read_blocks(blocks);
  }

  void write_blocks(std::span<const BlockWrite> blocks) override {
    if (++writes == failing_write) {
      base::fail(base::ErrorKind::device_failed, "the disk broke");
    }
    rig_.store().write_blocks(blocks);
  }

  void sync() override { rig_.store().sync(); }

  size_t reads = 0;
  size_t writes = 0;
  size_t failing_write = 0;

 private:
  StoreRig rig_;
};

std::string whole_stream(Store& store, const Entry& entry) {
  StreamReader reader(store, {entry});
  return read_short_stream(reader, 0, entry.size, base::kGiB);
}

// A tree in which every pointer block holds one score over and over.
Entry repeating_tree(Store& store, Score score, unsigned depth, uint64_t size) {
  Entry entry = Entry::empty(false, 8192);
  for (unsigned level = 1; level <= depth; ++level) {
    base::Bytes block;
    while (block.size() < entry.pointer_size) {
      base::Writer(block).bytes(score.bytes);
    }
    score = store.write(tree_type(false, level), block);
  }
  entry.depth = depth;
  entry.size = size;
  entry.score = score;
  return entry;
}

size_t count_visits(Store& store, const ArchivedFile& top, size_t& errors) {
  TreeWalker walker(store, top, {});
  size_t count = 0;
  for (std::vector<Visit> run = walker.next_run(); !run.empty(); run = walker.next_run()) {
    count += run.size();
    for (const Visit& visit : run) {
      errors += visit.errors.size();
    }
  }
  return count;
}

}  // namespace

TEST_CASE("streams of any size, with holes anywhere, read back as written") {
  StoreRig rig;
  std::mt19937_64 random(1);
  for (const size_t size : {0, 1, 512, 513, 25 * 512, 25 * 512 + 1, 625 * 512, 700 * 512 + 9}) {
    for (int holes = 0; holes < 4; ++holes) {
      std::string text(base::text_of(random_bytes(size, random())));
      for (int hole = 0; hole < holes && size > 0; ++hole) {
        const size_t start = hole == 2 ? 0 : random() % size;
        const size_t length = hole == 1 ? size - start : random() % (size - start);
        text.replace(start, length, length, '\0');
      }
      const Entry entry = Crafter(rig.store(), 512).file("f", text).content;
      CHECK((whole_stream(rig.store(), entry) == text));
    }
  }
}

TEST_CASE("holes cost nothing, even when pointer blocks spell them out") {
  WatchedStore store;
  BlockWriter writer(store);
  TreeBuilder tree(writer, Entry::empty(false, 8192));
  tree.add(uint64_t{1} << 34, writer.put(BlockType::data, base::bytes_of("far")));
  const Entry sparse = tree.finish(kMaxStreamSize);
  writer.flush();
  StreamReader reader(store, {sparse, repeating_tree(store, kZeroScore, 5, kMaxStreamSize)});
  CHECK(reader.next(0).value().offset == uint64_t{1} << 47);
  CHECK(!reader.next(0));
  CHECK(!reader.next(1));
  CHECK(store.reads < 20);
}

TEST_CASE("many directories and files take few round trips") {
  WatchedStore store;
  Crafter craft(store, 512);
  std::vector<ArchivedFile> directories;
  std::vector<Entry> streams;
  for (int index = 0; index < 100; ++index) {
    const ArchivedFile file = craft.file("f", std::string(2000, 'x') + std::to_string(index));
    directories.push_back(craft.directory(std::to_string(index), {file}));
    streams.push_back(file.content);
  }
  size_t errors = 0;
  CHECK(count_visits(store, craft.directory("/", directories), errors) == 201);
  CHECK(errors == 0);
  StreamReader reader(store, streams);
  for (size_t index = 0; index < streams.size(); ++index) {
    CHECK(read_short_stream(reader, index, streams[index].size, 4096)
              .ends_with("x" + std::to_string(index)));
  }
  CHECK(store.reads < 10);
}

TEST_CASE("a missing block spoils only itself") {
  StoreRig rig;
  BlockWriter writer(rig.store());
  TreeBuilder tree(writer, Entry::empty(false, 512));
  tree.add(0, Score::of(base::bytes_of("never written")));
  tree.add(1, writer.put(BlockType::data, base::bytes_of("second")));
  const Entry entry = tree.finish(1024);
  writer.flush();
  StreamReader reader(rig.store(), {entry});
  CHECK(error_kind([&] { reader.next(0); }) == base::ErrorKind::not_found);
  CHECK(reader.next(0).value().offset == 512);
}

TEST_CASE("both root shapes open, in Fossil's order and without the local flag") {
  StoreRig rig;
  Store& store = rig.store();
  Crafter craft(store);
  ArchivedFile flagged = craft.file("abc", "text");
  flagged.content.local = true;
  const Archive plain = open_archive(store, craft.archive({flagged, craft.file("ab", "")}));
  CHECK(!plain.has_epoch_level);
  const std::string block = whole_stream(store, plain.top.metadata);
  CHECK(block.starts_with("\x56\x56\xFC\x7A"));
  CHECK_NOTHROW(MetaBlock(base::bytes_of(block)).validate());

  Entry triple = Entry::empty(true, 8192);
  triple.size = 3 * kEntrySize;
  triple.score = plain.root.score;
  base::Bytes epoch_block(kEntrySize);
  triple.encode(epoch_block);
  Root root = plain.root;
  root.score = store.write(BlockType::directory, epoch_block);
  const Archive wrapped = open_archive(store, store.write(BlockType::root, root.encode()));
  CHECK(wrapped.has_epoch_level);
  const auto files = list_directory(store, wrapped.top.content, wrapped.top.metadata);
  REQUIRE(files.size() == 2);
  CHECK(files[1].info.name == "abc");
  CHECK(!files[1].content.local);
}

TEST_CASE("directories that claim to be endless are given up") {
  StoreRig rig;
  Crafter craft(rig.store());
  ArchivedFile directory = craft.directory("d", {craft.file("f", "text")});
  const Score names = directory.metadata.score;
  for (const uint64_t size : {base::kGiB, kMaxStreamSize}) {
    directory.metadata = repeating_tree(rig.store(), names, 5, size);
    const Listing listing = list_directories(rig.store(), {&directory, 1}).front();
    CHECK(listing.files.size() <= 1);
    CHECK(!listing.errors.empty());
    CHECK(listing.errors.size() < 200);
  }

  ArchivedFile deep = craft.directory("d", {});
  for (int depth = 0; depth < 4200; ++depth) {
    deep = craft.directory(std::string(250, 'd'), {deep});
  }
  size_t errors = 0;
  CHECK(count_visits(rig.store(), deep, errors) < 4200);
  CHECK(errors == 1);
}

TEST_CASE("after a failed write nothing more is sent, and the failure is thrown") {
  WatchedStore store;
  store.failing_write = 1;
  const std::string message = error_message([&] {
    BlockWriter writer(store);
    const base::Bytes block(32 * base::kKiB, 'x');
    for (int count = 0; count < 500; ++count) {
      writer.put_data(block, kZeroScore, [](const Score& /*score*/) {});
    }
    writer.flush();
  });
  CHECK(message == "the disk broke");
  CHECK(store.writes == 1);
}

}  // namespace venti
