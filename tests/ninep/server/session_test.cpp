#include "ninep/codec/fields.h"
#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using tests::contains;
using tests::kRootFid;
using tests::Peer;

struct Attached : tests::TestServer {
  Attached() { run_cached_and_cold(); }

  Peer client = peer();
};

}  // namespace

TEST_CASE_FIXTURE(Attached, "versions and message sizes are negotiated") {
  for (const char* offer : {"9P2000", "9P2000.u", "9P2000.x.y"}) {
    CHECK(client.call<Rversion>(Tversion{512, offer}).version == "9P2000");
  }
  CHECK(client.call<Rversion>(Tversion{512, "9P2000.L"}).version == "9P2000.L");
  CHECK(client.call<Rversion>(Tversion{UINT32_MAX, "9P2000"}).message_size == base::kMiB);
  CHECK(client.call<Rversion>(Tversion{513, "9P2000"}).message_size == 513);
  CHECK(contains(client.error_from(Tversion{511, "9P2000"}), "512"));
  for (const char* offer : {"", "9P", "9P1999", "9P20001", "HTTP"}) {
    CHECK(client.call<Rversion>(Tversion{8192, offer}).version == "unknown");
    CHECK(contains(client.error_from(Tattach{1}), "Tversion"));
  }
  CHECK(contains(Peer(connect()).error_from(Tattach{1}), "Tversion"));
}

TEST_CASE_FIXTURE(Attached, "Tversion frees every fid") {
  client.create(1, "file");
  client.call<Rversion>(Tversion{8192, "9P2000"});
  CHECK(service->live_files() == 0);
  CHECK(!client.knows_fid(1));
}

TEST_CASE_FIXTURE(Attached, "attaching needs a free fid and no authentication") {
  CHECK(client.error_from(Tauth{1, "adm", ""}) == "authentication not required");
  CHECK(client.error_from(Tattach{1, 5}) == "authentication not required");
  CHECK(client.error_from(Tattach{kRootFid}) == "fid already in use");
  CHECK(contains(client.error_from(Tattach{kNoFid}), "out of range"));
  CHECK(client.error_from(Tattach{1, kNoFid, "adm", "other"}) == "no such tree: other");
  CHECK(client.call<Rattach>(Tattach{1}).qid.is_directory());
}

TEST_CASE_FIXTURE(Attached, "a walk sets its new fid only if it goes all the way") {
  client.make_directory("dir");
  client.create(1, "file");
  CHECK(contains(client.error_from(Twalk{kRootFid, 2, {"absent", "x"}}), "does not exist"));
  CHECK(client.call<Rwalk>(Twalk{kRootFid, 2, {"dir", "absent"}}).qids.size() == 1);
  CHECK(client.call<Rwalk>(Twalk{kRootFid, 2, {"file", ".."}}).qids.size() == 1);
  CHECK(!client.knows_fid(2));

  client.walk(2, {"dir"});
  CHECK(client.error_from(Twalk{kRootFid, 2, {}}) == "fid already in use");
  CHECK(client.call<Rwalk>(Twalk{2, 2, {"..", "absent"}}).qids.size() == 1);
  CHECK(client.call<Rstat>(Tstat{2}).stat.name == "dir");
  CHECK(client.call<Rwalk>(Twalk{2, 2, {"..", "file"}}).qids.size() == 2);
  CHECK(client.call<Rstat>(Tstat{2}).stat.name == "file");
  CHECK(client.error_from(Twalk{2, 3, {".."}}) == "not a directory");
  CHECK(client.error_from(Twalk{1, 1, {}}) == "bad use of fid");
  client.call<Rwalk>(Twalk{1, 3, {}});
  client.call<Ropen>(Topen{3, 0});
}

TEST_CASE_FIXTURE(Attached, "a walk has up to 16 names") {
  client.walk(1, std::vector<std::string>(16, ".."));
  CHECK(contains(client.error_from(Twalk{kRootFid, 2, std::vector<std::string>(17, "..")}), "16"));
}

TEST_CASE_FIXTURE(Attached, "damage met late in a walk is not passed off as a missing file") {
  CHECK(client.error_from(Twalk{kRootFid, 1, {"..", "damaged"}}) == "i/o error");
  CHECK(contains(log.text(), "a block is damaged"));
}

TEST_CASE_FIXTURE(Attached, "a fid does only what it was opened for") {
  const base::ByteView data = base::bytes_of("new");
  client.create(1, "file", "text");
  for (const uint32_t fid : {2, 3, 4}) {
    client.walk(fid, {"file"});
  }
  CHECK(client.error_from(Tread{2, 0, 1}) == "bad use of fid");
  CHECK(client.error_from(Twrite{2, 0, data}) == "bad use of fid");
  CHECK(client.call<Ropen>(Topen{2, 0}).io_unit == 8192 - 24);
  CHECK(client.error_from(Topen{2, 0}) == "bad use of fid");
  CHECK(client.error_from(Twrite{2, 0, data}) == "bad use of fid");
  client.call<Ropen>(Topen{3, 3});
  CHECK(client.read(3) == "text");
  client.call<Ropen>(Topen{4, 0x11});
  CHECK(client.error_from(Tread{4, 0, 1}) == "bad use of fid");
  CHECK(client.call<Rwrite>(Twrite{4, 0, data}).count == 3);
  CHECK(client.read(2) == "new");
}

TEST_CASE_FIXTURE(Attached, "directories are only read, and only they hold new files") {
  for (const uint8_t mode : base::Bytes{1, 2, 0x10, 0x40}) {
    CHECK(client.error_from(Topen{kRootFid, mode}) == "Is a directory");
    CHECK(client.error_from(Tcreate{kRootFid, "d", kModeDirectory, mode}) == "Is a directory");
  }
  for (const char* name : {"", ".", "..", "a/b"}) {
    CHECK(client.error_from(Tcreate{kRootFid, name, 0644, 0}) == "illegal name");
  }
  client.create(1, "file");
  CHECK(client.error_from(Tcreate{kRootFid, "file", 0644, 0}) == "file already exists");
  client.walk(2, {"file"});
  CHECK(client.error_from(Tcreate{2, "x", 0644, 0}) == "not a directory");
}

TEST_CASE_FIXTURE(Attached, "remove-on-close acts at Tclunk and not at a hang-up") {
  client.create(1, "file");
  Peer other = peer();
  other.walk(1, {"file"});
  other.call<Ropen>(Topen{1, 0x40});
  other.socket().finish_sending();
  REQUIRE(other.sees_hang_up());

  client.walk(2, {"file"});
  client.call<Ropen>(Topen{2, 0x40});
  CHECK(service->calls("remove") == 0);
  client.call<Rclunk>(Tclunk{2});
  CHECK(contains(client.error_from(Twalk{kRootFid, 2, {"file"}}), "does not exist"));
}

TEST_CASE_FIXTURE(Attached, "a fid's file is let go before Rclunk, and after a failed remove") {
  client.create(1, "file");
  client.call<Rclunk>(Tclunk{1});
  CHECK(service->live_files() == 1);
  CHECK(client.error_from(Tremove{kRootFid}) == "directory is not empty");
  CHECK(service->live_files() == 0);
  CHECK(contains(client.error_from(Tclunk{kRootFid}), "fid unknown"));
}

TEST_CASE_FIXTURE(Attached, "a wstat that changes nothing is a sync") {
  client.create(1, "file");
  client.call<Rwstat>(Twstat{1, encode_stat_change({})});
  Stat stat = client.call<Rstat>(Tstat{1}).stat;
  client.call<Rwstat>(Twstat{1, stat});
  CHECK(service->calls("sync") == 2);

  stat.name = "renamed";
  stat.muid = "other";
  CHECK(contains(client.error_from(Twstat{1, stat}), "muid"));
  CHECK(service->calls("change_stat") == 0);
  stat.muid = "";
  client.call<Rwstat>(Twstat{1, stat});
  CHECK(client.call<Rstat>(Tstat{1}).stat.name == "renamed");
  CHECK(service->calls("sync") == 2);
}

TEST_CASE_FIXTURE(Attached, "v9fs's bare wstats chmod, truncate, set times and rename") {
  client.create(1, "file", "text");
  client.call<Rwstat>(Twstat{1, encode_stat_change({.mode = 0600})});
  client.call<Rwstat>(Twstat{1, encode_stat_change({.mtime = 50, .length = 2})});
  Stat times = encode_stat_change({.mtime = 70});
  times.atime = 60;
  client.call<Rwstat>(Twstat{1, times});
  Stat rename = encode_stat_change({.name = "renamed"});
  rename.muid = "nobody";
  client.call<Rwstat>(Twstat{1, rename});
  const Stat stat = client.call<Rstat>(Tstat{1}).stat;
  CHECK(stat == Stat{0, 0, stat.qid, 0600, 5, 70, 2, "renamed", "adm", "sys", "adm"});
}

TEST_CASE_FIXTURE(Attached, "a wstat replaces another file only where the listener says so") {
  client.create(1, "a", "text");
  client.create(2, "b");
  const Twstat rename{1, encode_stat_change({.name = "b"})};
  CHECK(client.error_from(rename) == "file already exists");

  const base::Address address = base::Address::parse("127.0.0.1:0");
  Peer lenient(
      base::dial(server.listen(address, for_everyone(service), {.rename_replaces = true})));
  lenient.begin();
  lenient.walk(1, {"a"});
  lenient.call<Rwstat>(rename);
  client.walk(3, {"b"});
  CHECK(client.call<Rstat>(Tstat{3}).stat.length == 4);
}

TEST_CASE_FIXTURE(Attached, "no reply exceeds the message size") {
  client.create(1, "file", std::string(2000, 'x'));
  client.create(2, std::string(470, 'n'));
  Peer small = peer(512);
  small.walk(1, {"file"});
  small.call<Ropen>(Topen{1, 0});
  CHECK(small.read(1).size() == 512 - 11);
  small.walk(2, {std::string(470, 'n')});
  CHECK(contains(small.error_from(Tstat{2}), "too long"));

  std::string name;
  while (name.size() < 489) {
    name += "語";
  }
  const std::string error = small.error_from(Tattach{3, kNoFid, "", name});
  CHECK(error.size() == 503);
  CHECK(error.ends_with("語"));
}

TEST_CASE("fids are limited, and a failed request keeps none") {
  tests::TestServer server({.fids = 2});
  Peer client = server.peer();
  client.error_from(Twalk{kRootFid, 1, {"absent"}});
  client.walk(2, {});
  CHECK(client.error_from(Twalk{kRootFid, 3, {}}) == "Too many open files");
  client.call<Rclunk>(Tclunk{2});
  client.walk(3, {});
}

}  // namespace ninep
