#include "fossil/space/state.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {

using tests::contains;
using tests::in_space;

TEST_CASE("check finds each kind of inconsistency") {
  tests::Rig rig;
  rig.put("/active/a", tests::random_bytes(20'000, 1));
  rig.put("/active/b", "text");
  REQUIRE(rig.problems() == "");
  const Pointer leaf = tests::leaf_of(rig, "/active/a", 1);
  const NodePointer active = rig.find("/active").handle.node;
  const auto relabel = [&](const std::function<void(Label&)>& change) {
    in_space(rig, [&](Space& space) {
      Label label = space.label(leaf);
      change(label);
      write_label(space.transaction(), *leaf.address(), label);
    });
  };
  const auto change_entries = [&](const std::function<void(Stream&)>& change) {
    in_space(rig, [&](Space& space) { active->content->update(space, change); });
  };

  SUBCASE("a leak") {
    in_space(rig, [](Space& space) { space.allocate(venti::BlockType::data, Tag{99}); });
    CHECK(contains(rig.problems(), "unreachable"));
  }
  SUBCASE("a pointer to a free block") {
    relabel([](Label& label) { label = Label(); });
    CHECK(contains(rig.problems(), "/active/a: block label mismatch"));
  }
  SUBCASE("a closed block in the active tree") {
    relabel([](Label& label) {
      label.state |= Label::kClosed;
      label.epoch_close = label.epoch;
    });
    CHECK(contains(rig.problems(), "closed but still needed"));
  }
  SUBCASE("a block from the future") {
    relabel([](Label& label) { label.epoch = Epoch{5}; });
    CHECK(contains(rig.problems(), "is newer than"));
  }
  SUBCASE("a tree with two entries, one of them nameless") {
    change_entries([](Stream& entries) { entries.set_entry_at(2, entries.entry_at(0)); });
    CHECK(contains(rig.problems(), "in the active tree twice"));
    CHECK(contains(rig.problems(), "/active/: entry 2 has no name"));
  }
  SUBCASE("a name without an entry") {
    change_entries([](Stream& entries) { entries.set_entry_at(1, Entry()); });
    CHECK(contains(rig.problems(), "/active/b: entry 1 is not this file's"));
  }
  SUBCASE("a snapshot of an epoch that is not kept") {
    const Epoch epoch = rig.system().take_snapshot().epoch;
    in_space(rig, [&](Space& space) {
      KeptEpochs(space.transaction()).drop(epoch, KeptEpoch::Reason::snapshot);
    });
    CHECK(contains(rig.problems(), "which is not kept"));
  }
  SUBCASE("a wrong count") {
    in_space(rig,
             [](Space& space) { add_to_counter(space.transaction(), Counter::used_blocks, 1); });
    CHECK(contains(rig.problems(), "the count says"));
  }
}

TEST_CASE("a malformed block of names does not hide the damage in files after it") {
  tests::Rig rig;
  const auto path_of = [](int number) { return fmt::format("/active/{:0200}", number); };
  constexpr int kFiles = 100;
  for (int number = 1; number <= kFiles; ++number) {
    rig.put(path_of(number), "text");
  }
  const uint64_t last_file = tests::offset_of_leaf(rig, path_of(kFiles), 0);
  const NodePointer active = rig.find("/active").handle.node;
  in_space(rig, [&](Space& space) {
    active->metadata->update(space, [](Stream& names) { names.edit_leaf(0)[0] ^= 0xff; });
  });
  rig.system().volume().checkpoint();
  rig.devices.disk->write(last_file, base::bytes_of("damage"));

  std::vector<std::string> named;
  rig.system().verify(
      {.on_bad_range = [&](const BadRange& range) { named.push_back(range.path); }});
  CHECK(named == std::vector<std::string>{"/active", path_of(kFiles)});
}

}  // namespace fossil
