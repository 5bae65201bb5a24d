#include "base/host_directory.h"

#include <filesystem>
#include <vector>

#include "tests/support/host_files.h"
#include "tests/support/testing.h"

namespace base {

TEST_CASE("a directory far above is opened again, but not if another has taken its place") {
  const tests::ScratchDirectory scratch;
  tests::make_deep_tree(scratch / "top", 100);
  std::vector<HostDirectory> levels{HostDirectory::open(scratch / "top")};
  while (levels.size() <= 100) {
    levels.push_back(levels.back().enter("d"));
  }
  CHECK(levels[1].list() == std::vector<std::string>{"d", "z"});

  std::filesystem::rename(scratch / "top/d/d", scratch / "moved");
  std::filesystem::create_directory_symlink(scratch / "moved", scratch / "top/d/d");
  CHECK(tests::contains(tests::error_message([&] { levels[2].list(); }), "cannot open"));
  std::filesystem::remove(scratch / "top/d/d");
  std::filesystem::create_directory(scratch / "top/d/d");
  CHECK(tests::contains(tests::error_message([&] { levels[2].list(); }), "top/d/d was replaced"));
}

}  // namespace base
