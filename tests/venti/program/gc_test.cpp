#include <csignal>
#include <filesystem>

#include "tests/support/process.h"
#include "tests/venti/program/running_server.h"
#include "tests/venti/store/reclaim/two_archives.h"
#include "venti/pin.h"
#include "venti/store/open.h"

namespace venti {
namespace {

using namespace tests;

struct StoreForGc {
  ScratchDirectory scratch;
  std::string place = scratch / "venti";
  ManualClock clock;
  RecordingLog log;
  TwoArchives archives{*open()};

  std::unique_ptr<OwnStore> open() { return own_store_at(place, clock, log); }

  Outcome gc(std::vector<std::string> words) const {
    words.insert(words.begin(), {VENTI_PROGRAM, "gc", place});
    return run(words);
  }
};

}  // namespace

TEST_CASE_FIXTURE(StoreForGc, "venti gc keeps what it is told to, of any type") {
  const std::string leaf = Score::of(archives.dead_blocks[0]).hex();
  CHECK(contains(gc({"-n", "--keep", archives.kept.hex()}).output, "would free about"));
  CHECK(contains(gc({"--keep-roots", "--json"}).output, R"("freed_blocks":0)"));
  const Outcome outcome = gc({"--keep", "vac:" + archives.kept.hex(), leaf});
  CHECK(outcome.output.starts_with("stops working: vac:" + archives.dead.hex()));
  CHECK(contains(outcome.output, "freed "));
  CHECK(is_whole(*open(), archives.kept));
  CHECK(count_unreadable(*open(), archives.dead_blocks) == archives.dead_blocks.size() - 1);
}

TEST_CASE_FIXTURE(StoreForGc, "venti gc frees nothing on doubtful orders") {
  CHECK(gc({}).status == 2);
  CHECK(contains(gc({"--keep", Score{{7}}.hex()}).errors, "no block with score"));
  {
    RunningVenti server(place);
    CHECK(contains(gc({"--keep", archives.kept.hex()}).errors, "in use by another process"));
    server.stop(SIGTERM);
  }
  write_file(scratch / "disk", "");
  CHECK(contains(gc({"--keep", archives.kept.hex()}).errors, "fossilfs reclaim"));
  std::filesystem::rename(place, scratch / "elsewhere");
  std::filesystem::create_directory_symlink("elsewhere", place);
  CHECK(contains(gc({"--keep", archives.kept.hex()}).errors, "fossilfs reclaim"));
  CHECK(is_whole(*open(), archives.dead));
}

TEST_CASE_FIXTURE(StoreForGc, "venti gc frees nothing beside a disk whose needs are not known") {
  Root root;
  std::string why;
  SUBCASE("it has used a release without pins") {
    root = Registration{7, 9}.as_root();
    why = "start its server once";
  }
  SUBCASE("it is sending") {
    root = Pin{7, 1, Pin::State::sending}.as_root();
    why = "has sent part of an archive";
  }
  open()->write(BlockType::root, root.encode());
  const std::string refusal =
      gc({"--keep", archives.kept.hex(), Score::of(root.encode()).hex()}).errors;
  CHECK(contains(refusal, why));
  CHECK(contains(refusal, "venti unpin " + place + " 0000000000000007"));
  CHECK(gc({"--keep-roots", "--force", "-n"}).status == 0);
  CHECK(run({VENTI_PROGRAM, "pins", place}).output.starts_with("0000000000000007 "));

  CHECK(run({VENTI_PROGRAM, "unpin", place, "8"}).status == 1);
  CHECK(run({VENTI_PROGRAM, "unpin", place, "main"}).status == 2);
  CHECK(run({VENTI_PROGRAM, "unpin", place, "0000000000000007"}).status == 0);
  CHECK(run({VENTI_PROGRAM, "pins", "--json", place}).output == "[]\n");
  CHECK(gc({"--keep", archives.kept.hex()}).status == 0);
  CHECK(!is_whole(*open(), archives.dead));
}

TEST_CASE_FIXTURE(StoreForGc, "the zero score is nothing to keep") {
  CHECK(gc({"--force", "--keep", "vac:" + kZeroScore.hex()}).status == 2);
  CHECK(is_whole(*open(), archives.kept));
}

}  // namespace venti
