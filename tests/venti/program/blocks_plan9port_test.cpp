#include "tests/support/plan9port.h"
#include "tests/venti/copy/trees.h"
#include "tests/venti/program/running_server.h"
#include "venti/net/remote_store.h"

namespace venti {

TEST_CASE("plan9port's read, write and sync do as ours, against either server") {
  if (!tests::has_plan9port()) {
    return;
  }
  const tests::ScratchDirectory scratch;
  const tests::RunningVenti ours(scratch / "store");
  const tests::Plan9Venti theirs;
  const std::string largest(base::text_of(tests::random_bytes(kMaxBlockSize, 1)));
  const std::string score = Score::of(base::bytes_of(largest)).hex();
  CHECK(tests::run({tests::plan9port("venti/write"), "-h", ours.address(), "-t", "16"}, largest)
            .output == score + "\n");
  CHECK(
      tests::run({VENTI_PROGRAM, "write", "-h", theirs.address().to_string(), "-t", "16"}, largest)
          .output == score + "\n");
  for (const std::string& host : {ours.address(), theirs.address().to_string()}) {
    const tests::Outcome by_them = tests::run({tests::plan9port("venti/read"), "-h", host, score});
    const tests::Outcome by_us = tests::run({VENTI_PROGRAM, "read", "-h", host, score});
    CHECK(by_them.output == largest);
    CHECK(by_us.output == largest);
    CHECK(by_us.errors == by_them.errors);
    CHECK(tests::run({tests::plan9port("venti/sync"), "-h", host}).status == 0);
    CHECK(tests::run({VENTI_PROGRAM, "sync", "-h", host}).status == 0);
  }
}

TEST_CASE("a tree goes through plan9port's venti and comes back by either copy") {
  if (!tests::has_plan9port()) {
    return;
  }
  const tests::Plan9Venti theirs;
  const tests::Blocks leaves = tests::mixed_blocks(400, 1);
  tests::RecordingLog log;
  RemoteStore remote(theirs.address(), log);
  const Score root = tests::write_tree(remote, leaves);
  remote.sync();
  CHECK(tests::count_unreadable(remote, leaves) == 0);
  CHECK(tests::read_failure(remote, tests::text_bytes(100, 9)) == base::ErrorKind::not_found);

  const std::vector<std::vector<std::string>> copiers{{tests::plan9port("venti/copy")},
                                                      {VENTI_PROGRAM, "copy"}};
  for (std::vector<std::string> command : copiers) {
    const tests::ScratchDirectory scratch;
    const tests::RunningVenti ours(scratch / "store");
    command.insert(command.end(),
                   {"-fv", theirs.address().to_string(), ours.address(), root.hex()});
    CHECK(tests::run(command).output == "0 skipped, 403 written\n");
    RemoteStore copied(base::Address::parse(ours.address()), log);
    CHECK(tests::count_unreadable(copied, leaves) == 0);
  }
  CHECK(log.text().empty());
}

TEST_CASE("plan9port's wrarena imports its arenas") {
  if (!tests::has_plan9port()) {
    return;
  }
  const tests::Plan9Venti theirs;
  const tests::Blocks leaves = tests::mixed_blocks(400, 2);
  tests::RecordingLog log;
  RemoteStore remote(theirs.address(), log);
  const Score root = tests::write_tree(remote, leaves);
  remote.sync();

  const tests::ScratchDirectory scratch;
  const tests::RunningVenti ours(scratch / "store");
  tests::shell(
      R"("$1/rdarena" "$2" arenas0 >"$3"; "$1/wrarena" -h "$4" "$3")",
      {tests::plan9port("venti"), theirs.arena_partition(), scratch / "arena", ours.address()});
  RemoteStore imported(base::Address::parse(ours.address()), log);
  CHECK(tests::count_unreadable(imported, leaves) == 0);
  CHECK(
      tests::contains(tests::run({VENTI_PROGRAM, "roots", scratch / "store"}).output, root.hex()));
}

}  // namespace venti
