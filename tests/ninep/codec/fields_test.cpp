#include "ninep/codec/fields.h"

#include "tests/support/testing.h"

namespace ninep {
namespace {

Stat current() {
  return {1, 2, {0, 4, 5}, 0644, 7, 8, 9, "name", "uid", "gid", "muid"};
}

bool refused(const std::function<void(Stat&)>& edit) {
  Stat wanted = encode_stat_change({});
  edit(wanted);
  return tests::error_kind([&] { decode_stat_change(wanted, current()); }).has_value();
}

}  // namespace

TEST_CASE("open modes survive the wire, and bits for the client's kernel are ignored") {
  for (const uint8_t bits : base::Bytes{0, 1, 2, 3, 0x11, 0x42, 0x53}) {
    CHECK(encode_open_mode(decode_open_mode(bits)) == bits);
  }
  CHECK(encode_open_mode({.read = true, .write = true, .truncate = true}) == 0x12);
  CHECK(encode_open_mode(decode_open_mode(0xA1)) == 1);
}

TEST_CASE("a wstat changes only the fields that differ") {
  Stat wanted = current();
  wanted.atime = 100;
  CHECK(!decode_stat_change(wanted, current()));
  CHECK(!decode_stat_change(encode_stat_change({}), current()));

  wanted.length = 0;
  wanted.gid = "other";
  const StatChange change = decode_stat_change(wanted, current()).value();
  CHECK(encode_stat_change(change) ==
        encode_stat_change({.mtime = wanted.mtime, .length = 0, .gid = "other"}));
  CHECK(!decode_stat_change(encode_stat_change({.length = 0}), current())->mtime);
}

TEST_CASE("a wstat cannot touch what identifies a file") {
  CHECK(!refused([](Stat& stat) { stat.mode = kModeAppend | 0600; }));
  CHECK(refused([](Stat& stat) { stat.mode = kModeDirectory | 0644; }));
  CHECK(refused([](Stat& stat) { stat.type = 9; }));
  CHECK(refused([](Stat& stat) { stat.device = 9; }));
  CHECK(refused([](Stat& stat) { stat.qid.type = 9; }));
  CHECK(refused([](Stat& stat) { stat.qid.version = 9; }));
  CHECK(refused([](Stat& stat) { stat.qid.path = 9; }));
  CHECK(refused([](Stat& stat) { stat.muid = "other"; }));
  CHECK(refused([](Stat& stat) { stat.name = "a/b"; }));
  CHECK(refused([](Stat& stat) { stat.name = ".."; }));
}

TEST_CASE("a directory has no length to set") {
  const Stat directory{.qid = {qid_type(kModeDirectory), 1, 1}, .mode = kModeDirectory};
  CHECK(!decode_stat_change(encode_stat_change({.length = 0}), directory));
  CHECK(tests::error_kind([&] {
          decode_stat_change(encode_stat_change({.length = 1}), directory);
        }) == base::ErrorKind::is_directory);
}

}  // namespace ninep
