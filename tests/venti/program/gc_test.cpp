#include <csignal>
#include <filesystem>

#include "tests/support/process.h"
#include "tests/venti/program/running_server.h"
#include "tests/venti/reclaim/garden.h"
#include "venti/notice.h"
#include "venti/own/open.h"

namespace venti {
namespace {

using namespace tests;

struct StoreForGc {
  ScratchDirectory scratch;
  std::string place = scratch / "venti";
  ManualClock clock;
  RecordingLog log;
  Garden garden{*open()};

  std::unique_ptr<OwnStore> open() { return own_store_at(place, clock, log); }

  Outcome gc(std::vector<std::string> words) const {
    words.insert(words.begin(), {VENTI_PROGRAM, "gc", place});
    return run(words);
  }
};

}  // namespace

TEST_CASE_FIXTURE(StoreForGc, "venti gc keeps what it is told to, of any type") {
  const std::string leaf = Score::of(garden.dead_blocks[0]).hex();
  CHECK(contains(gc({"-n", "--keep", garden.kept.hex()}).output, "would free about"));
  CHECK(contains(gc({"--keep-roots", "--json"}).output, R"("freed_blocks":0)"));
  const Outcome outcome = gc({"--keep", "vac:" + garden.kept.hex(), leaf});
  CHECK(outcome.output.starts_with("stops working: vac:" + garden.dead.hex()));
  CHECK(contains(outcome.output, "freed "));
  CHECK(is_whole(*open(), garden.kept));
  CHECK(count_unreadable(*open(), garden.dead_blocks) == garden.dead_blocks.size() - 1);
}

TEST_CASE_FIXTURE(StoreForGc, "venti gc frees nothing on doubtful orders") {
  CHECK(gc({}).status == 2);
  CHECK(contains(gc({"--keep", Score{{7}}.hex()}).errors, "no block with score"));
  {
    RunningVenti server(place);
    CHECK(contains(gc({"--keep", garden.kept.hex()}).errors, "in use by another process"));
    server.stop(SIGTERM);
  }
  write_file(scratch / "disk", "");
  CHECK(contains(gc({"--keep", garden.kept.hex()}).errors, "fossilfs reclaim"));
  std::filesystem::rename(place, scratch / "elsewhere");
  std::filesystem::create_directory_symlink("elsewhere", place);
  CHECK(contains(gc({"--keep", garden.kept.hex()}).errors, "fossilfs reclaim"));
  CHECK(is_whole(*open(), garden.dead));
}

TEST_CASE_FIXTURE(StoreForGc, "venti gc waits for an archive that is half sent") {
  const Notice notice{7, 9};
  const auto write = [this](BlockType type, base::ByteView bytes) {
    const std::unique_ptr<OwnStore> store = open();
    store->write(type, bytes);
    store->sync();
  };
  write(BlockType::root, notice.as_root().encode());
  CHECK(contains(gc({"--keep-roots"}).errors, "has sent part of an archive"));
  const Score score = Score::of(notice.as_root().encode());
  CHECK(contains(gc({"--keep-roots", "--keep", score.hex()}).errors, "has sent part"));
  CHECK(gc({"--keep-roots", "--force", "-n"}).status == 0);
  write(BlockType::data, notice.receipt());
  CHECK(contains(gc({"--keep-roots", "--json"}).output, R"("freed_blocks":0)"));
}

}  // namespace venti
