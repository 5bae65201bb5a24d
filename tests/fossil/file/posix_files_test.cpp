#include "fossil/file/posix_files.h"

#include <utility>

#include "base/acl.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {
namespace {

using base::ErrorKind;
using base::Wait;
using tests::error_kind;

constexpr uint32_t kAnn = 70001;
constexpr uint32_t kBob = 70002;
constexpr uint32_t kStaff = 70050;

struct PosixRig : tests::Rig {
  PosixRig() {
    become(0);
    set("/active", {.mode = 0777});
  }

  void become(uint32_t uid, std::set<uint32_t> groups = {}) {
    groups.insert(uid);
    user = {std::to_string(uid)};
    user.posix = {uid, std::move(groups), &accounts};
  }

  Handle make(const std::string& path, uint32_t mode) {
    const size_t slash = path.rfind('/');
    const NewPosixFile file{path.substr(slash + 1), mode, user.posix->uid};
    const Handle parent = find(path.substr(0, slash)).handle;
    return posix.make(Wait::yes, user, parent, file, OpenRequest{kMayWrite}).handle;
  }

  void set(const std::string& path, const PosixChange& change) {
    posix.change(Wait::yes, user, find(path).handle, change);
  }

  venti::DirEntry entry(const std::string& path) { return find(path).status.entry; }

  PosixFiles posix{files()};
};

}  // namespace

TEST_CASE_FIXTURE(PosixRig, "a rename moves any amount at one cost, and open files follow it") {
  make_directory("/active/from");
  make_directory("/active/from/tree");
  make_directory("/active/to");
  for (int i = 0; i < 500; ++i) {
    put(fmt::format("/active/from/tree/{}", i), "text");
  }
  const Handle inside = open("/active/from/tree/7", {kMayWrite});
  const std::string snapshot = system().take_snapshot().path;
  system().volume().checkpoint();
  move("/active/from/tree", "/active/to/moved");
  CHECK(system().volume().dirty_blocks() < 20);
  write(inside, 0, base::bytes_of("next"));
  CHECK(text("/active/to/moved/7") == "next");
  CHECK(files().path(inside) == "/active/to/moved/7");
  CHECK(text(snapshot + "/from/tree/7") == "text");
  CHECK(names("/active/from").empty());
  CHECK(problems() == "");
}

TEST_CASE_FIXTURE(PosixRig, "a rename replaces only what POSIX lets it") {
  put("/active/new", "new");
  put("/active/old", "old");
  make_directory("/active/full");
  make_directory("/active/full/inner");
  make_directory("/active/empty");
  const auto refusal = [&](const char* from, const char* to) {
    return error_kind([&] { move(std::string("/active/") + from, std::string("/active/") + to); });
  };
  CHECK(refusal("new", "empty") == ErrorKind::is_directory);
  CHECK(refusal("empty", "new") == ErrorKind::not_directory);
  CHECK(refusal("empty", "full") == ErrorKind::not_empty);
  CHECK(refusal("full", "full/inner/below") == ErrorKind::invalid);
  CHECK(refusal("new", "../snapshot/new") == ErrorKind::read_only);
  CHECK(refusal("new", "new") == std::nullopt);
  CHECK(refusal("full", "empty") == std::nullopt);

  const Handle replaced = open("/active/old");
  move("/active/new", "/active/old");
  CHECK(text("/active/old") == "new");
  CHECK(base::text_of(read(replaced)) == "old");
  CHECK(names("/active") == std::vector<std::string>{"empty", "old"});
}

TEST_CASE_FIXTURE(PosixRig, "just one class of permission counts, and root needs none") {
  become(kAnn);
  const Handle created = make("/active/file", 0046);
  write(created, 0, base::bytes_of("text"));
  posix.change(Wait::yes, user, created, {.size = 2});
  CHECK(error_kind([&] { open("/active/file"); }) == ErrorKind::permission);
  CHECK(error_kind([&] { set("/active/file", {.size = 0}); }) == ErrorKind::permission);
  become(kBob, {kAnn});
  CHECK(text("/active/file") == "te");
  CHECK(error_kind([&] { open("/active/file", {kMayWrite}); }) == ErrorKind::permission);
  become(kBob);
  open("/active/file", {kMayWrite});
  become(0);
  set("/active/file", {.mode = 0});
  CHECK(text("/active/file") == "te");
}

TEST_CASE_FIXTURE(PosixRig, "owners, modes and times are for the owner and root to change") {
  become(kAnn, {kStaff});
  make("/active/file", 0666);
  CHECK(error_kind([&] { set("/active/file", {.uid = kBob}); }) == ErrorKind::not_permitted);
  CHECK(error_kind([&] { set("/active/file", {.gid = kBob}); }) == ErrorKind::not_permitted);
  CHECK(error_kind([&] { make("/active/device", venti::kModeDevice); }) ==
        ErrorKind::not_permitted);
  set("/active/file", {.gid = kStaff, .mtime = {{base::Timestamp{-5, 7}}}});
  CHECK(entry("/active/file").times().modified == base::Timestamp{-5, 7});
  CHECK(entry("/active/file").gid == "70050");
  become(kBob);
  CHECK(error_kind([&] { set("/active/file", {.mode = 0}); }) == ErrorKind::not_permitted);
  CHECK(error_kind([&] { set("/active/file", {.mtime = {{base::Timestamp{}}}}); }) ==
        ErrorKind::not_permitted);
  set("/active/file", {.mtime = PosixChange::Time{}});
  CHECK(entry("/active/file").mtime == tests::ManualClock::kStart);
}

TEST_CASE_FIXTURE(PosixRig, "sticky, setgid and setuid bits do what they should") {
  make("/active/shared", venti::kModeDirectory | venti::kModeSticky | venti::kModeSetGid | 0777);
  set("/active/shared", {.gid = kStaff});
  become(kAnn);
  make("/active/shared/inner", venti::kModeDirectory | 0755);
  make("/active/shared/program", venti::kModeSetUid | 0777);
  CHECK(entry("/active/shared/inner").has(venti::kModeSetGid));
  CHECK(entry("/active/shared/program").posix.gid == kStaff);
  become(kBob);
  make("/active/shared/own", 0644);
  CHECK(error_kind([&] { remove("/active/shared/program"); }) == ErrorKind::not_permitted);
  CHECK(error_kind([&] { move("/active/shared/own", "/active/shared/program"); }) ==
        ErrorKind::not_permitted);
  write(open("/active/shared/program", {kMayWrite}), 0, base::bytes_of("x"));
  CHECK(entry("/active/shared/program").mode == 0777);
}

TEST_CASE_FIXTURE(PosixRig, "extended attributes fit up to their limit, in a full directory too") {
  for (int i = 0; i < 100; ++i) {
    make(fmt::format("/active/{}", i), 0644);
  }
  const auto set_attribute = [&](int file, const std::string& name, size_t size) {
    return error_kind([&] {
      posix.set_attribute(Wait::yes, user, find(fmt::format("/active/{}", file)).handle, name,
                          std::string(size, 'v'));
    });
  };
  for (int i = 0; i < 100; i += 9) {
    CHECK(set_attribute(i, "user.a", i % 2 == 0 ? 1000 : 65536) == std::nullopt);
  }
  CHECK(set_attribute(0, "user.b", venti::kMostAttributeStreamBytes) == ErrorKind::too_large);
  CHECK(set_attribute(1, "system.posix_acl_access", 1) == ErrorKind::invalid);
  CHECK(posix.attributes(Wait::yes, user, find("/active/0").handle).size() == 1);
  become(kAnn);
  CHECK(set_attribute(1, "user.a", 1) == ErrorKind::permission);
  CHECK(set_attribute(1, "trusted.a", 1) == ErrorKind::not_permitted);
  CHECK(names("/active").size() == 100);
  CHECK(problems() == "");
}

TEST_CASE("a chain of nodes of any length is destroyed without recursion") {
  NodePointer deepest = std::make_shared<Node>();
  const std::weak_ptr<Node> top = deepest;
  for (int depth = 0; depth < 200'000; ++depth) {
    const NodePointer child = std::make_shared<Node>();
    child->content = std::make_shared<Source>(deepest->content, venti::Slot{});
    child->parent = std::exchange(deepest, child);
  }
  deepest.reset();
  CHECK(top.expired());
}

TEST_CASE_FIXTURE(PosixRig, "access control lists hold in every dialect, and in the past") {
  const auto may_read = [&](const std::string& path) { return !error_kind([&] { open(path); }); };
  make("/active/shared", venti::kModeDirectory | 0755);
  set_attribute("/active/shared", base::kDefaultAcl, tests::acl_naming(kAnn, 6, 0770));
  make("/active/shared/file", 0666);
  CHECK(find("/active/shared/file").status.entry.mode == 0660);
  set("/active/shared/file", {.gid = kStaff});
  const std::string past = system().take_snapshot().path + "/shared/file";
  for (const bool is_posix : {true, false}) {
    for (const uint32_t uid : {kAnn, kBob}) {
      become(uid, {kStaff});
      user.numbers = is_posix ? std::nullopt : std::exchange(user.posix, std::nullopt);
      CHECK(may_read("/active/shared/file") == (uid == kAnn));
      CHECK(may_read(past) == (uid == kAnn));
    }
  }
  become(kAnn);
  const std::string wider = tests::acl_naming(kBob, 6, 0660);
  CHECK(error_kind([&] { set_attribute("/active/shared/file", base::kAccessAcl, wider); }) ==
        ErrorKind::not_permitted);
  become(0);
  CHECK(error_kind([&] { set_attribute("/active/shared/file", base::kAccessAcl, "junk"); }) ==
        ErrorKind::invalid);
  set("/active/shared/file", {.mode = 0600});
  become(kAnn);
  CHECK(!may_read("/active/shared/file"));
}

TEST_CASE_FIXTURE(PosixRig, "a file without a name can be given one, and is freed if it is not") {
  const NewPosixFile nameless{.name = "", .mode = 0600, .is_nameless = true};
  const Handle active = find("/active").handle;
  const uint32_t before = used_blocks();
  std::optional<Handle> file =
      posix.make(Wait::yes, user, active, nameless, OpenRequest{kMayWrite}).handle;
  write(*file, 0, tests::random_bytes(50'000, 1));
  CHECK(names("/active").empty());
  SUBCASE("linked") {
    system().take_snapshot();
    posix.link(Wait::yes, user, *file, active, "named");
    file.reset();
    used_blocks();
    CHECK(read("/active/named") == tests::random_bytes(50'000, 1));
  }
  SUBCASE("closed") {
    file.reset();
    CHECK(used_blocks() == before);
  }
  CHECK(problems().empty());
}

TEST_CASE_FIXTURE(PosixRig, "damaged attributes stay an error until one of them is removed") {
  put("/active/file", "text");
  Rig::set_attribute("/active/file", "user.large", std::string(20000, 'v'));
  uint64_t offset = 0;
  const Handle file = find("/active/file").handle;
  tests::in_space(*this, [&](Space& space) {
    const Pointer leaf =
        system().tree().attribute_source(space, file.node)->open(space).leaves(1, 1)[0];
    offset = files().layout().offset_of(files().layout().data_page(*leaf.address()));
  });
  restart();
  devices.disk->write(offset, base::bytes_of("damage"));
  restart();
  const auto set_small = [&] { Rig::set_attribute("/active/file", "user.small", "1"); };
  CHECK(error_kind(set_small) == ErrorKind::damaged);
  PosixFiles(files()).set_attribute(Wait::yes, posix_user(), find("/active/file").handle,
                                    "user.large", std::nullopt);
  set_small();
  CHECK(entry("/active/file").posix.attributes.size() == 1);
  CHECK(text("/active/file") == "text");
}

}  // namespace fossil
