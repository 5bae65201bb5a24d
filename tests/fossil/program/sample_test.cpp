#include "base/host.h"
#include "tests/fossil/program/site.h"

namespace tests {
namespace {

// Returns false, having said so, if there is no sample.
bool unpack_sample(Site& site) {
  const std::optional<std::string> tarball = base::environment_variable("FOSSILFS_SAMPLE");
  if (!tarball) {
    skip("set FOSSILFS_SAMPLE to a tarball of data from plan9port; see doc/testing.md");
    return false;
  }
  shell(R"(tar -C "$1" -xf "$2")", {site.scratch.path(), *tarball});
  site.directory = site.scratch / "plan9port";
  return true;
}

void require_checksums(const Site& site, const std::string& path, const std::string& list,
                       const std::string& pattern) {
  const ScratchDirectory copy;
  site.ok({"get", path, copy.path()});
  shell(R"(cd "$1"; grep -aE "$3" "$2" | sha256sum --quiet --strict -c -)",
        {copy.path(), site.directory + "/" + list, pattern});
}

}  // namespace

TEST_CASE_FIXTURE(Site, "plan9port's sample disk is adopted whole, and takes writes and archives") {
  if (!unpack_sample(*this)) {
    return;
  }
  const std::string untouched = shell(R"(cksum <"$1/disk")", {directory});
  require_checksums(*this, "/", "disk.sha256", ".");
  CHECK(ok({"last"}) == read_file(directory + "/archive.score"));
  CHECK(shell(R"(cksum <"$1/disk")", {directory}) == untouched);

  start();
  CHECK(con("snaptime") == "\tsnaptime -a none -s none -t none");
  CHECK(con("lowspace") == "\tlowspace -a on -s off");
  CHECK(contains(con("check"), "clean"));
  ok({"put", "-", "/active/t/many/new"}, "new");
  const Archived archived = archive();
  stop(SIGKILL);
  start();
  CHECK(ok({"cat", archived.path + "/t/many/new"}) == "new");
  require_checksums(*this, "/", "disk.sha256", ".");
  CHECK(contains(con("check"), "clean"));
}

TEST_CASE_FIXTURE(Site, "plan9port's sample archives restore") {
  if (!unpack_sample(*this)) {
    return;
  }
  shell(R"(rm "$1/disk")", {directory});
  SUBCASE("Fossil's") {
    start({"--restore", directory + "/archive.score"});
    require_checksums(*this, "/", "disk.sha256", "  archive/");
  }
  SUBCASE("vac's") {
    start({"--restore", directory + "/vac.score"});
    require_checksums(*this, "/active", "vac.sha256", ".");
  }
  ok({"put", "-", "/active/new"}, "new");
  archive();
  CHECK(contains(con("check"), "clean"));
}

}  // namespace tests
