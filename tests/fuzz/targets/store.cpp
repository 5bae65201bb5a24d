#include "tests/fuzz/targets/table.h"
#include "tests/support/testing.h"
#include "tests/venti/store/engine/memory_folder.h"
#include "venti/store/check/check.h"
#include "venti/store/engine/survey.h"

// The input is a store: `lost` and `index`, each after a two-byte length, and then `data`.
namespace fuzz {
namespace {

class FuzzedStore {
 public:
  FuzzedStore() = default;

  explicit FuzzedStore(base::ByteView input) {
    base::Reader reader(input, "a store");
    if (const base::ByteView lost = base::bytes_of(reader.string()); !lost.empty()) {
      folder_.open("lost", base::Access::create)->write(0, lost);
    }
    folder_.open("index", base::Access::create)->write(0, base::bytes_of(reader.string()));
    folder_.open("data", base::Access::create)->write(0, reader.bytes(reader.remaining()));
  }

  tests::MemoryFolder& folder() { return folder_; }

  std::unique_ptr<venti::StoreEngine> open(venti::EngineOptions options = {}) {
    return venti::open_local_store(folder_, clock_, log_, options);
  }

  base::Bytes as_input() const {
    base::Bytes input;
    base::Writer writer(input);
    writer.string(base::text_of(folder_.exists("lost") ? folder_.contents("lost") : base::Bytes()));
    writer.string(base::text_of(folder_.contents("index")));
    writer.bytes(folder_.contents("data"));
    return input;
  }

 private:
  tests::MemoryFolder folder_;
  tests::ManualClock clock_;
  tests::RecordingLog log_;
};

// Of the blocks that anything like a header lists, those that the store gives.
std::vector<venti::BlockRead> readable_blocks(venti::Store& store, base::ByteView data) {
  std::vector<venti::BlockRead> blocks;
  for (; !data.empty(); data = data.subspan(1)) {
    const auto header = venti::engine::parse_header(data).value_or(venti::engine::RecordHeader());
    for (const venti::engine::BlockHeader& block : header.blocks) {
      if (const auto type = venti::from_wire_type(block.key.wire_type)) {
        blocks.push_back({*type, block.key.score});
      }
    }
  }
  store.read_blocks(blocks);
  std::erase_if(blocks, [](const venti::BlockRead& block) { return block.error.has_value(); });
  return blocks;
}

void check_still_readable(venti::Store& store, std::vector<venti::BlockRead> blocks) {
  store.read_blocks(blocks);
  for (const venti::BlockRead& block : blocks) {
    base::invariant(!block.error && venti::Score::of(block.bytes) == block.score,
                    "what could be read still can be");
  }
}

}  // namespace

void run_store(base::ByteView input) {
  FuzzedStore repaired(input);
  const std::vector<venti::BlockRead> readable =
      readable_blocks(*repaired.open({.read_only = true}), repaired.folder().contents("data"));
  venti::survey(repaired.folder().file("data"));
  venti::repair_store(repaired.folder()).report.lines();
  const venti::StoreReport report = venti::verify_store(repaired.folder());
  base::invariant(report.is_sound() && report.torn_tail_bytes == 0, "a repaired store is sound");
  check_still_readable(*repaired.open(), readable);

  FuzzedStore recovered(input);
  recovered.open()->roots();
  recovered.open()->write(venti::BlockType::data, base::bytes_of("new"));
  check_still_readable(*recovered.open(),
                       {{venti::BlockType::data, venti::Score::of(base::bytes_of("new"))}});
}

Seeds store_seeds() {
  FuzzedStore store;
  const venti::Score leaf = store.open()->write(venti::BlockType::data, tests::random_bytes(40, 1));
  {
    const std::unique_ptr<venti::StoreEngine> batch = store.open();
    batch->write(venti::BlockType::data, base::Bytes(200, 'x'));
    batch->write(venti::tree_type(false, 1), leaf.bytes);
    batch->write(venti::BlockType::root, venti::Root{.score = leaf, .block_size = 8192}.encode());
  }
  store.open()->write(venti::BlockType::directory, tests::random_bytes(40, 2));
  Seeds seeds{store.as_input()};
  store.folder().file("data").flip_byte(50);
  venti::repair_store(store.folder());
  seeds.push_back(store.as_input());
  return seeds;
}

}  // namespace fuzz
