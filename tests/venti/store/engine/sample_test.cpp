#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "base/file_device.h"
#include "tests/venti/store/engine/rig.h"
#include "venti/store/engine/folder.h"

namespace venti::engine {
namespace {

using namespace tests;

void unpack(std::string tarball, std::string folder) {
  std::string program = "tar";
  std::string extract = "-xf";
  std::string into = "-C";
  const std::array<char*, 6> words{program.data(), extract.data(), tarball.data(),
                                   into.data(),    folder.data(),  nullptr};
  pid_t child = 0;
  REQUIRE(posix_spawnp(&child, words[0], nullptr, nullptr, words.data(), environ) == 0);
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child);
  REQUIRE(status == 0);
}

base::Bytes file_contents(const std::string& path) {
  return contents_of(*base::open_file_device(path, base::Access::read));
}

// Reads every block that the records list, and counts them.
size_t read_everything(Store& store, base::ByteView data) {
  size_t count = 0;
  while (!data.empty()) {
    const RecordHeader header = parse_header(data).value();
    for (const BlockHeader& block : header.blocks) {
      const BlockType type = from_wire_type(block.key.wire_type).value();
      CHECK(Score::of(store.read(block.key.score, type)) == block.key.score);
      ++count;
    }
    data = data.subspan(header.record_size());
  }
  return count;
}

}  // namespace

TEST_CASE("the store of plan9port's blocks opens whole, and its index can be made again") {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no test changes the environment.
  const char* tarball = std::getenv("FOSSILFS_SAMPLE");
  if (tarball == nullptr) {
    skip("set FOSSILFS_SAMPLE to a tarball of data from plan9port; see doc/testing.md");
    return;
  }
  const ScratchDirectory scratch;
  unpack(tarball, scratch.path());
  const std::string folder = scratch / "plan9port/venti";
  const base::Bytes data = file_contents(folder + "/data");
  const base::Bytes index = file_contents(folder + "/index");
  const std::unique_ptr<engine::Folder> files = engine::host_folder(folder);
  const ManualClock clock;
  RecordingLog log;

  std::unique_ptr<StoreEngine> store = open_local_store(*files, clock, log);
  CHECK(log.text().empty());
  CHECK(read_everything(*store, data) == index.size() / kIndexEntrySize);
  for (const char* name : {"plan9port/archive.score", "plan9port/vac.score"}) {
    std::string text;
    std::ifstream(scratch / name) >> text;
    CHECK(store->read(Score::parse(text).value(), BlockType::root).size() == 300);
  }

  store.reset();
  std::filesystem::remove(folder + "/index");
  store = open_local_store(*files, clock, log);
  CHECK(file_contents(folder + "/index") == index);
  CHECK(file_contents(folder + "/data") == data);
}

}  // namespace venti::engine
