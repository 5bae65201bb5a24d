#include "venti/damage_marker.h"

#include "tests/venti/archive/crafted.h"
#include "tests/venti/archive/workshop.h"
#include "tests/venti/store/engine/rig.h"
#include "venti/copy/references.h"

namespace venti {
namespace {

using namespace tests;

constexpr std::string_view kMarkerComplaint = "was already damaged when it was archived";

// Three blocks of 8 KiB, of which the middle one is lost.
ArchivedFile file_with_marker(Store& store) {
  BlockWriter writer(store);
  TreeBuilder tree(writer, Entry::empty(false, 8192));
  tree.add(0, writer.put(BlockType::data, base::Bytes(8192, 'x')));
  tree.add(1, store.write(BlockType::data, damage_marker()));
  tree.add(2, writer.put(BlockType::data, base::Bytes(8192, 'x')));
  const Entry content = tree.finish(3 * 8192);
  writer.flush();
  return {{.name = "f", .mtime = 5, .mode = 0644}, content};
}

}  // namespace

TEST_CASE("the damage marker is a whole block that refers to nothing under any type") {
  CHECK(damage_marker().size() == kMaxBlockSize);
  CHECK(Score::from_bytes(damage_marker().last(24)) == kZeroScore);
  CHECK(base::text_of(damage_marker()).ends_with("LOST"));
  for (unsigned type = 0; type <= 16; ++type) {
    CHECK(references_in(static_cast<BlockType>(type), damage_marker()).empty());
  }
}

TEST_CASE("the damage marker reads as damage in place of a leaf, a pointer or a directory") {
  StoreRig rig;
  const Entry leaf_lost = file_with_marker(rig.store()).content;
  Entry pointer_lost = leaf_lost;
  pointer_lost.score = rig.store().write(leaf_lost.top_type(), damage_marker());
  StreamReader reader(rig.store(), {leaf_lost, pointer_lost});
  CHECK(reader.next(0).value().offset == 0);
  CHECK(contains(error_message([&] { reader.next(0); }), kMarkerComplaint));
  CHECK(reader.next(0).value().offset == 2 * 8192);
  CHECK(error_kind([&] { reader.next(1); }) == base::ErrorKind::damaged);

  Crafter craft(rig.store());
  ArchivedFile directory = craft.directory("d", {craft.file("f", "text")});
  directory.content.score = rig.store().write(BlockType::directory, damage_marker());
  const auto list = [&] { list_directory(rig.store(), directory.content, directory.metadata); };
  CHECK(contains(error_message(list), kMarkerComplaint));

  const Root root{.score = damage_marker_score(), .block_size = 8192};
  const Score top = rig.store().write(BlockType::root, root.encode());
  CHECK(contains(error_message([&] { open_archive(rig.store(), top); }), kMarkerComplaint));
}

TEST_CASE("copy carries the damage marker, unvac reports it, and vac -d does not inherit it") {
  const Workshop shop;
  const Workshop mirror;
  const std::unique_ptr<Store> store = mirror.connect();
  const std::string score = Crafter(*store).archive({file_with_marker(*store)}).hex();
  store->sync();
  shop.shell(fmt::format("$program copy '{}' $venti {}", mirror.address(), score));
  CHECK(shop.connect()->read(damage_marker_score(), BlockType::data).size() == kMaxBlockSize);
  const Outcome unpacked = shop.run("unvac " + score);
  CHECK(unpacked.status == 1);
  CHECK(contains(unpacked.errors, kMarkerComplaint));

  const std::string text(3 * 8192, 'x');
  write_file(shop / "f", text);
  for (const char* flags : {"-d", "-qd"}) {
    CHECK(shop.shell(fmt::format("touch -d @5 f; unvac -c $(vac {} {} f)", flags, score)) == text);
  }
}

}  // namespace venti
