#include <dirent.h>

#include <cerrno>

#include "tests/ninep/support/posix_peer.h"

namespace ninep {
namespace {

using tests::kRootFid;
using tests::PosixAttached;

std::vector<DirectoryEntry> entries_from(tests::PosixPeer& client, uint64_t offset,
                                         uint32_t count) {
  return decode_directory_entries(client.call<Rreaddir>(Treaddir{1, offset, count}).data);
}

}  // namespace

TEST_CASE_FIXTURE(PosixAttached, "removing entries while listing skips none") {
  std::vector<std::string> expected{".", ".."};
  for (int i = 0; i < 30; ++i) {
    client.call<Rmkdir>(Tmkdir{kRootFid, expected.emplace_back(std::to_string(i)), 0755});
  }
  client.open(1, "..", 0);
  CHECK(client.errno_from(Treaddir{1, 0, 24}) == EINVAL);
  CHECK(client.errno_from(Treaddir{kRootFid, 0, 100}) == EBADF);
  CHECK(client.errno_from(Tread{1, 0, 100}) == EISDIR);
  std::vector<std::string> seen;
  auto entries = entries_from(client, 0, 110);
  for (; !entries.empty(); entries = entries_from(client, entries.back().next_offset, 110)) {
    for (const DirectoryEntry& entry : entries) {
      CHECK(entry.type == DT_DIR);
      seen.push_back(entry.name);
      if (seen.size() > 2) {
        client.call<Runlinkat>(Tunlinkat{1, entry.name, kUnlinkDirectory});
      }
    }
  }
  CHECK(seen == expected);
  CHECK(entries_from(client, 0, UINT32_MAX).size() == 2);
}

TEST_CASE_FIXTURE(PosixAttached, "an over-long name is listed and reached by an alias") {
  tests::Peer old = peer();
  old.create(1, std::string(300, 'n'), "first");
  old.create(2, std::string(301, 'n'), "second");
  client.open(1, "..", 0);
  const std::vector<DirectoryEntry> entries = entries_from(client, 2, 1000);
  REQUIRE(entries.size() == 2);
  CHECK(entries[1].name.size() == 255);
  client.open(2, entries[1].name);
  CHECK(client.read(2) == "second");
  client.call<Runlinkat>(Tunlinkat{1, entries[0].name, 0});
  CHECK(client.errno_from(Twalk{1, 3, {entries[0].name}}) == ENOENT);
}

}  // namespace ninep
