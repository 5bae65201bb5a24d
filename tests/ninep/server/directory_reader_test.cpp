#include "ninep/server/directory_reader.h"

#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using base::Wait;

constexpr size_t kFileCount = 30;
constexpr size_t kEntrySize = 49 + 3 + 9;

struct Directory {
  Directory() {
    for (size_t i = 0; i < kFileCount; ++i) {
      root->create(Wait::no, std::to_string(100 + i), 0644, {});
    }
  }

  std::vector<Stat> read(uint64_t offset, size_t count) {
    base::Bytes buffer(count);
    buffer.resize(reader.read(*root, Wait::no, offset, buffer));
    return decode_entries(buffer);
  }

  bool refuses(uint64_t offset, size_t count) {
    return tests::error_kind([&] { read(offset, count); }) == base::ErrorKind::invalid;
  }

  tests::MemoryService service;
  std::shared_ptr<File> root = service.attach(Wait::no, {}, "").file;
  DirectoryReader reader;
};

}  // namespace

TEST_CASE_FIXTURE(Directory, "reads of any size give every entry once, whole and in order") {
  for (size_t count = kEntrySize; count < 2200; count += 37) {
    size_t seen = 0;
    for (auto entries = read(0, count); !entries.empty();
         entries = read(seen * kEntrySize, count)) {
      CHECK(entries.size() == std::min(count / kEntrySize, kFileCount - seen));
      for (const Stat& entry : entries) {
        CHECK(entry.name == std::to_string(100 + seen++));
      }
    }
    CHECK(seen == kFileCount);
  }
}

TEST_CASE_FIXTURE(Directory, "a read starts at 0 or where the last one ended") {
  CHECK(refuses(kEntrySize, 1000));
  read(0, 2 * kEntrySize);
  CHECK(refuses(kEntrySize, 1000));
  CHECK(refuses(3 * kEntrySize, 1000));
  CHECK(read(2 * kEntrySize, 1000).front().name == "102");
  CHECK(read(0, 1000).front().name == "100");
}

TEST_CASE_FIXTURE(Directory, "an entry that cannot fit is an error, and is not skipped") {
  CHECK(refuses(0, kEntrySize - 1));
  read(0, kEntrySize);
  CHECK(refuses(kEntrySize, kEntrySize - 1));
  CHECK(read(kEntrySize, kEntrySize).front().name == "101");
}

TEST_CASE_FIXTURE(Directory, "a read for just the rest of the last buffer may come back empty") {
  read(0, kEntrySize + 10);
  CHECK(read(kEntrySize, 10).empty());
  CHECK(refuses(kEntrySize, 10));
  CHECK(read(kEntrySize, kEntrySize).front().name == "101");
}

TEST_CASE_FIXTURE(Directory, "a read that would wait keeps its place") {
  read(0, kEntrySize);
  service.make_cold();
  base::Bytes buffer(kEntrySize);
  CHECK_THROWS_AS(reader.read(*root, Wait::no, 0, buffer), base::WouldWait);
  reader.read(*root, Wait::yes, kEntrySize, buffer);
  CHECK(decode_entries(buffer).front().name == "101");
}

}  // namespace ninep
