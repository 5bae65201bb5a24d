#include <set>

#include "fossil/export/listeners.h"
#include "ninep/client/client.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {
namespace {

using base::ErrorKind;
using ninep::RemoteFile;
using tests::error_kind;

struct Served {
  tests::Rig rig;
  base::EventLoop loop{1};
  Listeners listeners{loop, rig.system()};

  RemoteFile attach(const std::string& tree, uint32_t message_size = 8192) {
    return ninep::Client(listeners.connect(), message_size).attach("adm", tree);
  }
};

}  // namespace

TEST_CASE_FIXTURE(Served, "attach names select the root or a subtree, which no walk leaves") {
  rig.make_directory("/active/a");
  rig.put("/active/a/file", "text");
  CHECK(attach("main").list().size() == 3);
  CHECK(attach("/").qid() == attach("main").qid());
  CHECK(attach("").qid() == attach("main/active").qid());
  CHECK(attach("main/active/a").walk("../../file").stat().length == 4);
  CHECK(error_kind([&] { attach("other"); }) == ErrorKind::not_found);
  listeners.exports().set_default_tree("main");
  CHECK(attach("").qid() == attach("/").qid());
}

TEST_CASE_FIXTURE(Served, "a qid's version is never zero and changes with each write") {
  const RemoteFile file = attach("").create("file", 0644, {.write = true});
  std::set<uint32_t> versions{file.qid().version};
  for (int i = 0; i < 5; ++i) {
    file.write(0, base::bytes_of("same"));
    versions.insert(file.stat().qid.version);
  }
  CHECK(versions.size() == 6);
  CHECK(!versions.contains(0));
  CHECK(attach("main").qid().version != 0);
}

TEST_CASE_FIXTURE(Served, "files and listings cross the smallest and the largest messages") {
  const base::Bytes bytes = tests::random_bytes(3 * base::kMiB / 2, 1);
  for (int i = 0; i < 100; ++i) {
    rig.create(fmt::format("/active/{:0200}", i));
  }
  for (const uint32_t message_size : {512U, 1U << 20}) {
    const RemoteFile active = attach("", message_size);
    RemoteFile file = active.create("file", 0644, {.read = true, .write = true});
    file.write(0, bytes);
    base::Bytes back(bytes.size());
    CHECK(file.read(0, back) == bytes.size());
    CHECK(back == bytes);
    file.remove();
    CHECK(active.list().size() == 100);
  }
}

TEST_CASE_FIXTURE(Served, "a wstat that changes nothing makes earlier writes durable") {
  const RemoteFile file = attach("").create("file", 0644, {.write = true});
  file.write(0, base::bytes_of("text"));
  file.sync();
  std::mt19937_64 random(1);
  CHECK(tests::Rig(rig.devices.after_power_cut(random)).text("/active/file") == "text");
}

TEST_CASE_FIXTURE(Served, "mode bits reach the disk, and ORCLOSE removes at the clunk") {
  const RemoteFile active = attach("");
  const uint32_t bits = ninep::kModeAppend | ninep::kModeExclusive | ninep::kModeTemporary;
  RemoteFile file = active.create("file", bits | 0644, {.write = true, .remove_on_close = true});
  CHECK(file.stat().mode == (bits | 0644));
  CHECK(rig.find("/active/file").status.entry.mode ==
        (venti::kModeAppend | venti::kModeExclusive | venti::kModeTemporary | 0644));
  CHECK(error_kind([&] { file.change_stat({.mode = 0x0100'0000}); }) == ErrorKind::invalid);
  file.close();
  CHECK(active.list().empty());
}

TEST_CASE_FIXTURE(Served, "a failing disk is an i/o error to the client and a path in the log") {
  rig.put("/active/file", tests::random_bytes(12 * base::kMiB, 1));
  rig.system().volume().checkpoint();
  rig.devices.disk->flip_byte(tests::offset_of_leaf(rig, "/active/file", 0));
  RemoteFile file = attach("").walk("file");
  file.open({.read = true});
  base::Bytes buffer(10);
  CHECK(tests::error_message([&] { file.read(0, buffer); }) == "i/o error");
  CHECK(tests::contains(rig.log.text(), "/active/file: the block at byte"));
}

TEST_CASE_FIXTURE(Served, "a directory that is moved out of the attached tree is no way out") {
  rig.make_directory("/active/jail");
  rig.make_directory("/active/jail/inner");
  const RemoteFile top = attach("main/active/jail");
  const RemoteFile inner = top.walk("inner");
  CHECK(inner.walk("..").qid() == top.qid());
  tests::in_space(rig, [&](Space& space) {
    FileTree& tree = rig.system().tree();
    tree.move(space, tree.resolve(space, "/active/jail/inner"), tree.resolve(space, "/active"),
              "inner", {});
  });
  CHECK(error_kind([&] { inner.walk(".."); }) == ErrorKind::permission);
}

}  // namespace fossil
