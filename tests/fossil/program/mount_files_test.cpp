#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/xattr.h>

#include <array>
#include <filesystem>

#include "tests/fossil/program/mounted_site.h"
#include "tests/support/host_files.h"

namespace tests {
namespace {

struct Unmapper {
  void operator()(char* page) const { ::munmap(page, 1); }
};

std::unique_ptr<char, Unmapper> map_first_page(const base::Descriptor& file) {
  void* page = ::mmap(nullptr, 1, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
  REQUIRE(page != MAP_FAILED);
  return std::unique_ptr<char, Unmapper>(static_cast<char*>(page));
}

void set_both_times(const std::string& path, timespec time) {
  const std::array times{time, time};
  REQUIRE(::utimensat(AT_FDCWD, path.c_str(), times.data(), AT_SYMLINK_NOFOLLOW) == 0);
}

}  // namespace

TEST_CASE("a mount carries large files, every type of file, and any time") {
  if (!can_mount()) {
    return;
  }
  const auto [site, here, there] = MountedSite();
  const std::string large(base::text_of(random_bytes(5 * base::kMiB + 3, 1)));
  write_file(here / "large", large);
  CHECK((read_file(there / "large") == large));
  CHECK(status_of(here / "large").st_ino == status_of(there / "large").st_ino);
  REQUIRE(::link((here / "large").c_str(), (here / "second").c_str()) == 0);
  CHECK(status_of(there / "second").st_ino == status_of(there / "large").st_ino);
  CHECK(error_of(::mkdir((here / std::string(256, 'x')).c_str(), 0755)) == ENAMETOOLONG);
  REQUIRE(::mkfifo((here / "fifo").c_str(), 0600) == 0);
  CHECK(status_of(there / "fifo").st_mode == (S_IFIFO | 0600));
  std::filesystem::create_symlink("large", here / "link");
  set_both_times(here / "link", {-1'000'000'000, 123'456'789});
  CHECK(std::filesystem::read_symlink(there / "link") == "large");
  CHECK(status_of(there / "link").st_mtim.tv_sec == -1'000'000'000);
  CHECK(status_of(there / "link").st_mtim.tv_nsec == 123'456'789);
}

TEST_CASE("the flags of open and rename hold against another client") {
  if (!can_mount()) {
    return;
  }
  const auto [site, here, there] = MountedSite();
  const std::string path = here / "log";
  REQUIRE(!std::filesystem::exists(path));
  const base::Descriptor theirs = open_path(there / "log", O_CREAT | O_WRONLY | O_APPEND);
  SUBCASE("exclusive") {
    CHECK(error_of(::open(path.c_str(), O_CREAT | O_EXCL | O_WRONLY, 0644)) == EEXIST);
  }
  SUBCASE("no replacing") {
    write_file(here / "other", "");
    CHECK(error_of(::renameat2(AT_FDCWD, (here / "other").c_str(), AT_FDCWD, path.c_str(),
                               RENAME_NOREPLACE)) == EEXIST);
  }
  SUBCASE("append and truncate") {
    const base::Descriptor ours = open_path(path, O_CREAT | O_RDWR | O_APPEND);
    write_text(ours, "a");
    write_text(theirs, "b");
    write_text(ours, "c");
    REQUIRE(::fcntl(theirs.get(), F_SETFL, 0) == 0);
    CHECK(::pwrite(theirs.get(), "A", 1, 0) == 1);
    CHECK(read_file(path) == "Abc");
    open_path(path, O_WRONLY | O_TRUNC);
    CHECK(site.ok({"cat", "/active/log"}).empty());
  }
}

TEST_CASE("a file that is open through a mount outlives its name") {
  if (!can_mount()) {
    return;
  }
  const auto [site, here, there] = MountedSite();
  std::filesystem::create_directory(here / "directory");
  const base::Descriptor file = open_path(here / "directory/file", O_CREAT | O_RDWR);
  write_text(file, "one ");
  std::filesystem::rename(here / "directory", here / "moved");
  SUBCASE("unlinked") {
    std::filesystem::remove_all(here / "moved");
  }
  SUBCASE("replaced") {
    write_file(here / "new", "new");
    std::filesystem::rename(here / "new", here / "moved/file");
    CHECK(read_file(here / "moved/file") == "new");
  }
  write_text(file, "two three");
  CHECK(error_of(::ftruncate(file.get(), 7)) == 0);
  CHECK(error_of(::fchmod(file.get(), 0600)) == 0);
  CHECK(error_of(::fsync(file.get())) == 0);
  struct stat status{};
  REQUIRE(::fstat(file.get(), &status) == 0);
  CHECK(status.st_nlink == 0);
  CHECK(text_in(file) == "one two");
}

TEST_CASE("a mount sees a change that leaves size and time alone, even in a mapping") {
  if (!can_mount()) {
    return;
  }
  const MountedSite mounts;
  const std::string path = mounts.here / "file";
  const auto change_there = [&](std::string_view text) {
    write_text(open_path(mounts.there / "file", O_CREAT | O_WRONLY), text);
    set_both_times(mounts.there / "file", {5, 0});
  };
  change_there("1");
  CHECK(read_file(path) == "1");
  change_there("2");
  const base::Descriptor file = open_path(path, O_RDWR);
  CHECK(text_in(file) == "2");
  const auto page = map_first_page(file);
  change_there("3");
  CHECK(eventually([&] { return text_in(file) == "3"; }));
  change_there("4");
  CHECK(eventually([&] { return *page == '4'; }));
  *page = '5';
  REQUIRE(::msync(page.get(), 1, MS_SYNC) == 0);
  CHECK(mounts.site.ok({"cat", "/active/file"}) == "5");

  write_file(mounts.there / "new", "replaced");
  std::filesystem::rename(mounts.there / "new", mounts.there / "file");
  CHECK(eventually([&] { return read_file(path) == "replaced"; }));
  CHECK(text_in(file) == "5");
}

TEST_CASE("removing a mount's entries while listing them skips none") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  for (int i = 0; i < 600; ++i) {
    write_file(mount / (std::to_string(i) + std::string(200, 'x')), "");
  }
  size_t removed = 0;
  for (const auto& entry : std::filesystem::directory_iterator(mount / "")) {
    removed += std::filesystem::remove(entry) ? 1 : 0;
  }
  CHECK(removed == 600);
}

TEST_CASE("extended attributes pass through a mount") {
  if (!can_mount()) {
    return;
  }
  const auto [site, here, there] = MountedSite();
  const std::string path = here / "file";
  write_file(path, "");
  std::array<char, 16> buffer{};
  CHECK(error_of(::setxattr(path.c_str(), "user.a", "x", 1, XATTR_REPLACE)) == ENODATA);
  CHECK(error_of(::setxattr(path.c_str(), "user.a", "value", 5, XATTR_CREATE)) == 0);
  CHECK(error_of(::setxattr(path.c_str(), "user.a", "x", 1, XATTR_CREATE)) == EEXIST);
  CHECK(::getxattr(path.c_str(), "user.a", nullptr, 0) == 5);
  CHECK(error_of(::getxattr(path.c_str(), "user.a", buffer.data(), 4)) == ERANGE);
  CHECK(::getxattr((there / "file").c_str(), "user.a", buffer.data(), buffer.size()) == 5);
  CHECK(std::string(buffer.data()) == "value");
  CHECK(::listxattr(path.c_str(), buffer.data(), buffer.size()) == 7);
  CHECK(error_of(::removexattr(path.c_str(), "user.a")) == 0);
  CHECK(error_of(::getxattr(path.c_str(), "user.a", nullptr, 0)) == ENODATA);
}

TEST_CASE("once a rename has returned, no other mount reaches the file by its old name") {
  if (!can_mount()) {
    return;
  }
  const MountedSite both;
  CHECK(shell(R"(a=$1 b=$2
                 echo precious >"$a/file"; test -e "$b/file"; mv "$a/file" "$a/file.old"
                 echo new >"$b/file"
                 mkdir "$a/d"; echo kept >"$a/d/f"; test -e "$b/d/f"; mv "$a/d" "$a/d.old"
                 rm -rf "$b/d"
                 echo linked >"$a/one"; ln "$a/one" "$a/two"; test -e "$b/one"; rm "$a/one"
                 echo other >"$b/one"
                 cat "$a/file.old" "$a/d.old/f" "$a/two")",
              {both.here / "", both.there / ""}) == "precious\nkept\nlinked\n");
}

TEST_CASE("what is written through a mapping under a lock reaches the next holder") {
  if (!can_mount()) {
    return;
  }
  const MountedSite both;
  both.site.ok({"put", "-", "/active/count"}, "a");
  const std::array files{open_path(both.here / "count", O_RDWR),
                         open_path(both.there / "count", O_RDWR)};
  for (size_t turn = 0; turn < 6; ++turn) {
    const base::Descriptor& file = files.at(turn % 2);
    REQUIRE(::flock(file.get(), LOCK_EX) == 0);
    const auto page = map_first_page(file);
    ++*page;
    REQUIRE(::flock(file.get(), LOCK_UN) == 0);
    CHECK(both.site.ok({"cat", "/active/count"}) == std::string(1, static_cast<char>('b' + turn)));
  }
}

TEST_CASE("a mapping reaches what another mount has added to an open file") {
  if (!can_mount()) {
    return;
  }
  const MountedSite both;
  const base::Descriptor theirs = open_path(both.there / "file", O_CREAT | O_RDWR);
  write_text(theirs, "a");
  const base::Descriptor ours = open_path(both.here / "file", O_RDWR);
  write_text(theirs, "bc");
  REQUIRE(::flock(ours.get(), LOCK_EX) == 0);
  const auto page = map_first_page(ours);
  page.get()[2] = 'C';
  REQUIRE(::fsync(ours.get()) == 0);
  CHECK(both.site.ok({"cat", "/active/file"}) == "abC");
}

TEST_CASE("appends survive a mapping of their page that is being written") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  for (int round = 0; round < 20; ++round) {
    const std::string name = std::to_string(round);
    const base::Descriptor mapped = open_path(mount / name, O_CREAT | O_RDWR);
    write_text(mapped, "h");
    const auto page = map_first_page(mapped);
    const base::Descriptor log = open_path(mount / name, O_WRONLY | O_APPEND);
    {
      const Meddler meddler([&] { *static_cast<volatile char*>(page.get()) = 'H'; });
      for (int record = 0; record < 100; ++record) {
        write_text(log, "r");
      }
    }
    REQUIRE(::fsync(mapped.get()) == 0);
    REQUIRE(read_file(mount / name).substr(1) == std::string(100, 'r'));
  }
}

}  // namespace tests
