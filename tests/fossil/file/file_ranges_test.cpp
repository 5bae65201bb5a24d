#include "fossil/file/file_ranges.h"

#include <doctest/doctest.h>

#include "tests/fossil/support/rig.h"

namespace fossil {
namespace {

constexpr uint64_t kLeaf = 8192;

struct SparseRig : tests::Rig {
  std::optional<uint64_t> seek(uint64_t offset, bool wants_data) {
    return FileRanges(files()).seek(base::Wait::yes, find("/active/file").handle, offset,
                                    wants_data);
  }

  std::optional<uint64_t> tally(const std::string& path) {
    return PosixFiles(files()).status(base::Wait::yes, find(path).handle).tally;
  }

  void copy(const std::string& from, const std::string& to) {
    const Handle copy = create(to);
    for (uint64_t done = 0, count = 1; count > 0; done += count) {
      count = FileRanges(files()).copy(base::Wait::yes, posix_user(), find(from).handle,
                                       {done, UINT32_MAX}, copy, done);
    }
  }
};

}  // namespace

TEST_CASE_FIXTURE(SparseRig, "holes are found and counted, however large the file") {
  constexpr uint64_t kFar = uint64_t{1} << 46;
  const Handle file = create("/active/file");
  write(file, 0, tests::random_bytes(4 * kLeaf, 1));
  write(file, kFar, base::bytes_of("end"));
  const uint32_t before = used_blocks();
  punch("/active/file", kLeaf - 1, 2 * kLeaf + 2);
  CHECK(used_blocks() == before - 2);
  CHECK(tally("/active/file") == 3);
  CHECK(base::all_zero(read(file, kLeaf - 1, 2 * kLeaf + 2)));
  CHECK(seek(5, true) == 5);
  CHECK(seek(5, false) == kLeaf);
  CHECK(seek(kLeaf, true) == 3 * kLeaf);
  CHECK(seek(4 * kLeaf, true) == kFar);
  CHECK(seek(kFar, false) == kFar + 3);
  CHECK(!seek(kFar + 3, false));
  change("/active/file", {.size = kFar - 1});
  CHECK(!seek(4 * kLeaf, true));
  CHECK(tally("/active/file") == 2);
}

TEST_CASE_FIXTURE(SparseRig, "tallies that an older release has not kept up are counted again") {
  write(create("/active/file"), 100 * kLeaf, base::bytes_of("end"));
  make_directory("/active/directory");
  for (const char* path : {"/active", "/active/file"}) {
    const NodePointer node = system().find(path);
    with_space(system().volume(), [&](Space& space) {
      system().tree().update(space, node, [](venti::DirEntry& entry) {
        entry.posix.tally->count = 50;
        ++entry.modification_count;
      });
    });
  }
  CHECK(tally("/active/file") == 1);
  CHECK(tally("/active") == 1);
  make_directory("/active/second");
  CHECK(find("/active").status.tally == 2);
}

TEST_CASE_FIXTURE(SparseRig, "a copy shares the leaves that are in Venti, and keeps holes") {
  const Handle file = create("/active/file");
  write(file, 0, tests::random_bytes(500 * kLeaf, 1));
  write(file, 900 * kLeaf, base::bytes_of("end"));
  archive();
  const uint32_t before = used_blocks();
  copy("/archive/2024/0305/file", "/active/copy");
  CHECK(used_blocks() < before + 10);
  CHECK(tally("/active/copy") == 501);
  CHECK((read("/active/copy") == read(file)));
  CHECK(problems().empty());
}

TEST_CASE_FIXTURE(SparseRig, "a reservation that does not fit is refused, and drops no snapshot") {
  const Handle file = create("/active/file");
  const std::string snapshot = system().take_snapshot().path;
  const auto reserve = [&](uint64_t length) {
    FileRanges(files()).allocate(base::Wait::yes, posix_user(), file, {0, length},
                                 {.reserves = true, .lengthens = true});
  };
  CHECK(tests::error_kind([&] { reserve(base::kGiB); }) == base::ErrorKind::no_space);
  reserve(base::kMiB);
  CHECK(find("/active/file").status.size == base::kMiB);
  CHECK(names(snapshot).size() == 1);
}

}  // namespace fossil
