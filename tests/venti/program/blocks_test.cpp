#include <csignal>

#include <nlohmann/json.hpp>

#include "tests/venti/copy/trees.h"
#include "tests/venti/program/running_server.h"
#include "venti/net/remote_store.h"

namespace venti {
namespace {

using namespace tests;

constexpr const char* kHelloScore = "f572d396fae9206628714fb2ce00f72e94f2258f";

Score put_tree(const RunningVenti& server, const Blocks& leaves, const Score& previous,
               const std::string& name) {
  RecordingLog log;
  RemoteStore remote(base::Address::parse(server.address()), log);
  const Score score = write_tree(remote, leaves, previous, name);
  remote.sync();
  return score;
}

}  // namespace

TEST_CASE("venti write, read and sync work against venti serve") {
  const ScratchDirectory scratch;
  RunningVenti server(scratch / "store");
  const std::string host = server.address();
  const std::string padded = std::string("hello\n") + std::string(10, '\0');
  CHECK(run({VENTI_PROGRAM, "write", "-h", host, "-z", "-t", "8"}, padded).output ==
        std::string(kHelloScore) + "\n");
  const Outcome read = run({"env", "venti=" + host, VENTI_PROGRAM, "read", kHelloScore});
  CHECK(read.output == "hello\n");
  CHECK(read.errors == fmt::format("venti/read {} 8\n", kHelloScore));
  CHECK(run({VENTI_PROGRAM, "read", "-h", host, "-t", "0", kHelloScore}).status == 1);
  CHECK(run({VENTI_PROGRAM, "read", "-h", host, "-t", "17", kHelloScore}).status == 2);
  CHECK(run({VENTI_PROGRAM, "write", "-h", host}, std::string(kMaxBlockSize + 1, 'x')).status == 1);
  CHECK(run({VENTI_PROGRAM, "sync", "-h", host}).status == 0);

  server.stop(SIGKILL);
  const Outcome refused = run({VENTI_PROGRAM, "sync", "-h", host});
  CHECK(refused.status == 1);
  CHECK(contains(refused.errors, "cannot connect to " + host));

  const RunningVenti reader(scratch / "store", {"--read-only", "--listen", scratch / "socket"});
  CHECK(run({VENTI_PROGRAM, "read", "-h", scratch / "socket", kHelloScore}).output == "hello\n");
  const Outcome written = run({VENTI_PROGRAM, "write", "-h", reader.address()}, "more");
  CHECK(written.status == 1);
  CHECK(written.output.empty());
  CHECK(contains(written.errors, "read only"));
}

TEST_CASE("SIGTERM makes venti serve sync and exit 0") {
  const ScratchDirectory scratch;
  RunningVenti server(scratch / "store");
  RecordingLog log;
  RemoteStore remote(base::Address::parse(server.address()), log);
  remote.write(BlockType::data, base::bytes_of("hello\n"));
  const auto reads = [](const RunningVenti& from) {
    return run({VENTI_PROGRAM, "read", "-h", from.address(), kHelloScore}).status == 0;
  };
  REQUIRE(eventually([&] { return reads(server); }));
  CHECK(server.stop(SIGTERM).status == 0);
  CHECK(reads(RunningVenti(scratch / "store")));
}

TEST_CASE("venti copy fills a store, which roots and stats describe while it is served") {
  const ScratchDirectory scratch;
  const RunningVenti from(scratch / "from");
  const RunningVenti to(scratch / "to");
  const Score first = put_tree(from, {text_bytes(8000, 1)}, {}, "first");
  const Score second = put_tree(from, {text_bytes(8000, 2)}, first, "odd\xff\nname");
  const auto copy = [&](const char* flags, const Score& score) {
    return run({VENTI_PROGRAM, "copy", flags, from.address(), to.address(), "vac:" + score.hex()});
  };
  CHECK(copy("-v", first).output == "0 skipped, 4 written\n");
  CHECK(copy("-fvV", second).output == "1 skipped, 4 written\n");
  CHECK(copy("-ir", second).status == 2);

  const std::string lines = run({VENTI_PROGRAM, "roots", scratch / "to"}).output;
  CHECK(contains(lines, " vac:" + first.hex() + " first\n"));
  CHECK(lines.ends_with(" vac:" + second.hex() + " odd\uFFFD\\x0aname\n"));
  const auto roots =
      nlohmann::json::parse(run({VENTI_PROGRAM, "roots", "--json", scratch / "to"}).output);
  REQUIRE(roots.size() == 2);
  CHECK(roots[1]["name"] == "odd\uFFFD\nname");
  CHECK(roots[1]["previous"] == first.hex());

  const auto stats =
      nlohmann::json::parse(run({VENTI_PROGRAM, "stats", "--json", scratch / "to"}).output);
  CHECK(stats["blocks"] == 8);
  CHECK(stats["types"]["data"]["block_bytes"] == 16000);
  CHECK(stats["compression_ratio"] > 1.5);
  CHECK(contains(run({VENTI_PROGRAM, "stats", scratch / "to"}).output, "compression"));
  CHECK(run({VENTI_PROGRAM, "stats", scratch / "nowhere"}).status == 1);
  CHECK(run({VENTI_PROGRAM, "roots", scratch / "nowhere"}).status == 1);
}

}  // namespace venti
