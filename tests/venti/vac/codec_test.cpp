#include "tests/support/testing.h"
#include "venti/vac/dir_entry.h"
#include "venti/vac/entry.h"
#include "venti/vac/meta_block.h"
#include "venti/vac/root.h"

namespace venti {
namespace {

base::Bytes record_named(const std::string& name) {
  DirEntry entry;
  entry.name = name;
  return entry.encode();
}

base::Bytes old_record(uint16_t version) {
  base::Bytes record;
  base::Writer writer(record);
  writer.u32(0x1C4D9072);
  writer.u16(version);
  writer.string("old");
  writer.u32(6);
  writer.u64(0x8000'0001);
  writer.zeros(version == 7 ? 20 : 0);
  for (const char* owner : {"u", "g", "m"}) {
    writer.string(owner);
  }
  for (const uint32_t field : {100, 0, 300, 400, 0644}) {
    writer.u32(field);
  }
  writer.u8(1);
  writer.u16(12);
  writer.u64(9);
  writer.u32(77);
  return record;
}

}  // namespace

TEST_CASE("an entry has the documented layout") {
  Entry entry = Entry::empty(true, 8192);
  entry.generation = 0x01020304;
  entry.depth = 2;
  entry.no_archive = true;
  entry.size = 0x8000'0001;
  base::Bytes bytes(kEntrySize, 0xEE);
  entry.encode(bytes);
  base::Bytes expected{1, 2, 3, 4, 0x1F, 0xF4, 0x20, 0, 0x8B, 0, 0, 0, 0, 0, 0, 0, 0x80, 0, 0, 1};
  base::Writer(expected).bytes(kZeroScore.bytes);
  CHECK(bytes == expected);
  CHECK(Entry::decode(bytes) == entry);
}

TEST_CASE("big block sizes are a mantissa and a shift") {
  CHECK(encode_big_size(65536) == 0x8006);
  CHECK(decode_big_size(0x8006) == 65536);
  CHECK(tests::error_kind([] { encode_big_size(65537); }) == base::ErrorKind::invalid);
}

TEST_CASE("an entry must be deep enough for its size") {
  Entry entry = Entry::empty(false, 8192);
  CHECK(entry.depth_for(8192) == 0);
  CHECK(entry.depth_for(409 * 8192) == 1);
  CHECK(entry.depth_for(409 * 8192 + 1) == 2);
  CHECK(entry.depth_for(kMaxStreamSize) == 5);
  entry.size = 8193;
  CHECK(tests::error_kind([&] { entry.validate(); }) == base::ErrorKind::damaged);
}

TEST_CASE("a directory's size skips the spare bytes of each block") {
  Entry entry = Entry::empty(true, 8192);
  entry.size = entry.size_for_slots(205);
  CHECK(entry.size == 8192 + 40);
  CHECK(entry.slot_count() == 205);
}

TEST_CASE("a root is 300 bytes and refuses other versions") {
  const Root root{"fossil", "vac", kZeroScore, 8192, Score::of(base::bytes_of("x"))};
  base::Bytes bytes = root.encode();
  CHECK(bytes.size() == kRootSize);
  CHECK(base::load_integer(base::ByteView(bytes).subspan(278, 2)) == 8192);
  CHECK(Root::decode(bytes) == root);
  bytes[1] = 3;
  CHECK(tests::error_kind([&] { Root::decode(bytes); }) == base::ErrorKind::damaged);
}

TEST_CASE("directory entries of versions 7 and 8 are read") {
  for (const uint16_t version : {uint16_t{7}, uint16_t{8}}) {
    const DirEntry entry = DirEntry::decode(old_record(version));
    CHECK(entry.metadata == Slot{7, 0});
    CHECK(entry.qid == 0x8000'0001);
    CHECK(entry.modification_count == 77);
    CHECK(entry.mode == 0644);
  }
  CHECK(tests::error_kind([] { DirEntry::decode(old_record(6)); }) == base::ErrorKind::damaged);
}

TEST_CASE("unknown extensions survive a rewrite, and a broken one is damage") {
  DirEntry entry;
  entry.name = "name";
  entry.qid_space = QidSpace{0, 99};
  entry.other_extensions = {200, 0, 2, 'h', 'i'};
  base::Bytes record = entry.encode();
  CHECK(DirEntry::decode(record) == entry);
  record.pop_back();
  CHECK(tests::error_kind([&] { DirEntry::decode(record); }) == base::ErrorKind::damaged);
}

TEST_CASE("a device number on what is no special file reads the same before and after a rewrite") {
  DirEntry entry;
  entry.other_extensions = {0x52, 0, 9, 0, 0, 0, 0, 0, 0, 0, 8, 1};
  const DirEntry read = DirEntry::decode(entry.encode());
  CHECK(DirEntry::decode(read.encode()) == read);
}

TEST_CASE("a metadata block is searched in the order that its magic names") {
  const base::Bytes ab = record_named("ab");
  const base::Bytes abc = record_named("abc");
  const base::Bytes high = record_named("\xC3\xA9");
  base::Bytes block = *pack_meta_block(std::vector<base::ByteView>{high, abc, ab}, 8192);
  MetaBlock(block).validate();
  CHECK(MetaBlock(block).find("ab") == 0);
  CHECK(MetaBlock(block).find("\xC3\xA9") == 2);
  CHECK(!MetaBlock(block).find("a"));

  block[3] = 0x79;
  CHECK(tests::error_kind([&] { MetaBlock(block).validate(); }) == base::ErrorKind::damaged);
  std::swap_ranges(&block[12], &block[16], &block[16]);
  MetaBlock(block).validate();
  CHECK(MetaBlock(block).find("abc") == 0);
  CHECK(MetaBlock(block).find("ab") == 1);
}

TEST_CASE("a metadata block takes new records up to four fifths of its size") {
  const base::Bytes large = record_named(std::string(6000, 'a'));
  const base::Bytes block = *pack_meta_block(std::vector<base::ByteView>{large}, 8192);
  const size_t used = 12 + 4 * 81 + large.size();
  CHECK(MetaBlock(block).accepts(6553 - used));
  CHECK(!MetaBlock(block).accepts(6554 - used));
  CHECK(!pack_meta_block(std::vector<base::ByteView>{large, large}, 8192));
}

}  // namespace venti
