#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>

#include "tests/ninep/support/posix_peer.h"

namespace ninep {
namespace {

using tests::kRootFid;
using tests::PosixAttached;

// Returns the errno of the clunk.
uint32_t set_attribute(tests::PosixPeer& client, const std::string& name, std::string_view value,
                       uint32_t flags) {
  client.walk(9, {});
  client.call<Rxattrcreate>(Txattrcreate{9, name, value.size(), flags});
  for (size_t offset = 0; offset < value.size(); offset += 8000) {
    client.write(9, offset, value.substr(offset, 8000));
  }
  client.send(1, Tclunk{9});
  const Reply reply = decode_reply(client.receive());
  return std::holds_alternative<Rclunk>(reply) ? 0 : std::get<Rlerror>(reply).error_number;
}

}  // namespace

TEST_CASE_FIXTURE(PosixAttached,
                  "9P2000.L attaches by name or number, and keeps to its own requests") {
  client.call<Rattach>(Tattach{1, kNoFid, "glenda", "", kNoUid});
  CHECK(service->last_user().name == "glenda");
  CHECK(!service->last_user().uid);
  client.call<Rattach>(Tattach{2, kNoFid, "", "", 1000});
  CHECK(service->last_user().uid == 1000);
  CHECK(service->last_user().is_posix);
  CHECK(client.errno_from(Tauth{3, "", "", 0}) == ENOENT);
  CHECK(client.errno_from(Tattach{3}) == EPROTO);
  CHECK(client.errno_from(Tstat{1}) == EOPNOTSUPP);
  CHECK(client.errno_from(Tgetattr{3}) == EBADF);
  CHECK(tests::contains(peer().error_from(Tgetattr{kRootFid}), "another dialect"));
  CHECK(!service->last_user().is_posix);
}

TEST_CASE_FIXTURE(PosixAttached, "files of every type are made") {
  client.call<Rmkdir>(Tmkdir{kRootFid, "dir", 02750, 7});
  client.call<Rsymlink>(Tsymlink{kRootFid, "link", "../target", 7});
  client.call<Rmknod>(Tmknod{kRootFid, "device", S_IFCHR | 0600, 1, 259, 7});
  client.walk(1, {"dir"});
  client.walk(2, {"link"});
  client.walk(3, {"device"});
  CHECK(client.attributes(1).mode == (S_IFDIR | 02750));
  CHECK(client.attributes(1).gid == 7);
  CHECK(client.call<Rreadlink>(Treadlink{2}).target == "../target");
  CHECK(client.attributes(3).device == 0x10'0103);
  CHECK(client.call<Rstatfs>(Tstatfs{1}).available_blocks == 500);

  CHECK(client.errno_from(Tmknod{kRootFid, "x", S_IFDIR}) == EINVAL);
  CHECK(client.errno_from(Tmkdir{kRootFid, "dir"}) == EEXIST);
  CHECK(client.errno_from(Tmkdir{kRootFid, std::string(256, 'n')}) == ENAMETOOLONG);
  CHECK(client.errno_from(Tmkdir{3, "x"}) == ENOTDIR);
  CHECK(client.errno_from(Tlink{kRootFid, 3, "x"}) == EPERM);
  CHECK(client.errno_from(Tlopen{1, O_RDWR}) == EISDIR);
  CHECK(client.errno_from(Tlopen{3, kOpenDirectory}) == ENOTDIR);
  CHECK(client.errno_from(Twalk{kRootFid, 4, {"dir", "forbidden"}}) == EACCES);
}

TEST_CASE_FIXTURE(PosixAttached, "setattr changes only what its flags name") {
  client.make_file(1, "file");
  const AttributeChange change{04711, 5, 6, 513, TimeChange{}, TimeChange{base::Timestamp{-2, 3}}};
  client.call<Rsetattr>(encode_attribute_change(1, change));
  client.call<Rsetattr>(Tsetattr{.fid = 1, .valid = 0x40, .mtime = {1, UINT64_MAX}});
  const Rgetattr reply = client.attributes(1);
  Attributes expected{reply.qid, S_IFREG | 04711, 5, 6, 0, 513, tests::MemoryService::kPresent,
                      {-2, 3}};
  expected.stored_bytes = 1024;
  CHECK(decode_attributes(reply) == expected);
  CHECK(reply.links == 1);
  CHECK(reply.blocks == 2);
  CHECK(client.errno_from(Tsetattr{.fid = 1, .valid = 0x120, .mtime = {1, 1'000'000'000}}) ==
        EINVAL);
}

TEST_CASE_FIXTURE(PosixAttached, "a fid that may write cached pages back does not append") {
  client.make_file(1, "file", O_RDWR | O_APPEND);
  client.write(1, 0, "a");
  client.write(1, 0, "ab");
  client.open(2, "file", O_WRONLY | O_APPEND);
  client.write(2, 0, "c");
  CHECK(client.read(1) == "abc");
}

TEST_CASE_FIXTURE(PosixAttached, "a synchronous append is made once, and synced before its reply") {
  service->stall("sync");
  service->release();
  client.make_file(1, "file", O_WRONLY | O_APPEND | O_DSYNC);
  client.write(1, 0, "a");
  CHECK(service->calls("sync") == 1);
  CHECK(client.attributes(1).size == 1);
  client.call<Rfsync>(Tfsync{1});
  CHECK(service->calls("sync") == 2);
}

TEST_CASE_FIXTURE(PosixAttached, "files are renamed and unlinked, and stay usable while open") {
  client.make_file(1, "a");
  client.write(1, 0, "text");
  client.call<Rmkdir>(Tmkdir{kRootFid, "dir", 0755});
  client.walk(2, {"dir"});
  client.call<Rrenameat>(Trenameat{kRootFid, "a", 2, "b"});
  client.call<Rrename>(Trename{1, 2, "c"});
  CHECK(client.errno_from(Trenameat{kRootFid, "a", 2, "b"}) == ENOENT);
  CHECK(client.errno_from(Trenameat{2, "..", 2, "b"}) == EINVAL);
  CHECK(client.errno_from(Tunlinkat{kRootFid, "dir", 0}) == EISDIR);
  CHECK(client.errno_from(Tunlinkat{kRootFid, "dir", kUnlinkDirectory}) == ENOTEMPTY);
  CHECK(client.errno_from(Tunlinkat{2, "c", kUnlinkDirectory}) == ENOTDIR);
  client.call<Runlinkat>(Tunlinkat{2, "c", 0});
  client.call<Runlinkat>(Tunlinkat{kRootFid, "dir", kUnlinkDirectory});

  client.call<Rwalk>(Twalk{1, 3, {}});
  CHECK(client.errno_from(Tread{3, 0, 1}) == EBADF);
  client.call<Rlopen>(Tlopen{3, O_RDONLY});
  CHECK(client.read(3) == "text");
}

TEST_CASE_FIXTURE(PosixAttached, "extended attributes are set at clunk, read, listed and removed") {
  CHECK(set_attribute(client, "user.a", "one", kXattrReplace) == ENODATA);
  CHECK(set_attribute(client, "user.a", "one", kXattrCreate) == 0);
  CHECK(set_attribute(client, "user.a", "two", kXattrCreate) == EEXIST);
  CHECK(set_attribute(client, "user.b", "", 0) == 0);
  CHECK(client.call<Rxattrwalk>(Txattrwalk{kRootFid, 1, "user.a"}).size == 3);
  CHECK(client.read(1) == "one");
  CHECK(client.call<Rread>(Tread{1, 4, 10}).data.empty());
  client.call<Rxattrwalk>(Txattrwalk{kRootFid, 2, ""});
  CHECK(client.read(2) == std::string("user.a\0user.b\0", 14));
  CHECK(client.errno_from(Twalk{2, 3, {}}) == EBADF);
  CHECK(client.errno_from(Tremove{2}) == EBADF);
  CHECK(set_attribute(client, "user.a", "", kXattrReplace) == 0);
  CHECK(client.errno_from(Txattrwalk{kRootFid, 3, "user.a"}) == ENODATA);
  CHECK(set_attribute(client, "user.c", std::string(65'536, 'x'), 0) == 0);
  CHECK(client.call<Rxattrwalk>(Txattrwalk{kRootFid, 3, "user.c"}).size == 65'536);
}

TEST_CASE("extended attributes are bounded, and never stored in part") {
  tests::TestServer server({.attribute_fids = 1});
  tests::PosixPeer client(server.connect());
  client.walk(1, {});
  CHECK(client.errno_from(Txattrcreate{1, "user.a", 65'537}) == E2BIG);
  CHECK(client.errno_from(Txattrcreate{1, std::string(256, 'n'), 1}) == ERANGE);
  client.call<Rxattrcreate>(Txattrcreate{1, "user.a", 2});
  CHECK(client.errno_from(Txattrwalk{kRootFid, 2, ""}) == EMFILE);
  CHECK(client.errno_from(Twrite{1, 0, base::bytes_of("abc")}) == ERANGE);
  client.write(1, 0, "a");
  CHECK(client.errno_from(Tclunk{1}) == EINVAL);
  CHECK(client.call<Rxattrwalk>(Txattrwalk{kRootFid, 2, ""}).size == 0);
}

}  // namespace ninep
