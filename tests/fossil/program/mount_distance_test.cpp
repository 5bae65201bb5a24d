// What a mount does to save round trips on a slow link, and what it must not cost.

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <future>

#include <doctest/doctest.h>

#include "tests/fossil/program/mounted_site.h"
#include "tests/support/proxy.h"

namespace tests {
namespace {

constexpr int kNewFile = O_WRONLY | O_CREAT | O_EXCL;

struct FlaggedSite : Site {
  explicit FlaggedSite(const Words& flags) { start(flags); }
};

struct FarMount {
  explicit FarMount(const Words& flags = {}) : site(flags) {}

  // Whether `work` ends although no reply arrives.
  bool needs_no_reply(const std::function<void()>& work, std::chrono::milliseconds patience) {
    proxy.stall_replies(true);
    auto done = std::async(std::launch::async, work);
    const bool has_ended = done.wait_for(patience) == std::future_status::ready;
    proxy.stall_replies(false);
    done.get();
    return has_ended;
  }

  FlaggedSite site;
  Proxy proxy{listen_on_tcp(site), std::chrono::milliseconds(10)};
  MountProcess mount{site, "far", {proxy.address().to_string()}};
};

}  // namespace

TEST_CASE("writes to a new file do not wait for a slow link, and no program can tell") {
  if (!can_mount()) {
    return;
  }
  FarMount far;
  base::Descriptor file = open_path(far.mount / "new", kNewFile);
  CHECK(far.needs_no_reply([&] { write_text(file, "one"); }, std::chrono::seconds(20)));
  CHECK(status_of(far.mount / "new").st_size == 3);
  write_text(file, " two");
  REQUIRE(::pwrite(file.get(), "O", 1, 0) == 1);
  std::filesystem::rename(far.mount / "new", far.mount / "named");
  CHECK(far.site.ok({"cat", "/active/named"}) == "One two");

  write_text(file, " three");
  const std::array<timespec, 2> times{{{5, 0}, {7, 0}}};
  REQUIRE(::futimens(file.get(), times.data()) == 0);
  REQUIRE(::close(file.release()) == 0);
  const MountProcess near(far.site, "near");
  for (const std::string& path : {far.mount / "named", near / "named"}) {
    CHECK(status_of(path).st_mtim.tv_sec == 7);
    CHECK(text_in(open_path(path, O_RDONLY)) == "One two three");
  }
}

TEST_CASE("writes that were held back arrive unasked") {
  if (!can_mount()) {
    return;
  }
  FarMount far;
  const MountProcess near(far.site, "near");
  const base::Descriptor file = open_path(far.mount / "new", kNewFile);
  write_text(file, "text");
  CHECK(eventually([&] { return status_of(near / "new").st_size == 4; }));
}

TEST_CASE("writes that were held back outlast a connection, or else fail the close") {
  if (!can_mount()) {
    return;
  }
  FarMount far;
  const MountProcess near(far.site, "near");
  for (const bool is_removed : {false, true}) {
    const std::string name = is_removed ? "removed" : "kept";
    base::Descriptor file = open_path(far.mount / name, kNewFile);
    far.proxy.set_down(true);
    write_text(file, "text");
    REQUIRE((!is_removed || std::filesystem::remove(near / name)));
    far.proxy.set_down(false);
    CHECK(error_of(::close(file.release())) == (is_removed ? EIO : 0));
  }
  CHECK(far.site.ok({"cat", "/active/kept"}) == "text");
}

TEST_CASE("a file whose writes were held back and refused takes no other's place") {
  if (!can_mount()) {
    return;
  }
  FarMount far({"--size", "80M", "--venti", "none"});
  const MountProcess near(far.site, "near");
  write_text(open_path(near / "good", kNewFile), "precious");
  base::Descriptor file = open_path(far.mount / "draft", kNewFile);
  shell(R"(! head -c 80M /dev/urandom >"$1" && ! dd if=/dev/urandom of="$1"2 bs=8K)",
        {near / "fill"});
  write_text(file, std::string(400'000, 'x'));
  CHECK(error_of(::rename((far.mount / "draft").c_str(), (far.mount / "good").c_str())) == EIO);
  CHECK(error_of(::link((far.mount / "draft").c_str(), (far.mount / "link").c_str())) == EIO);
  CHECK(error_of(::close(file.release())) == ENOSPC);
  CHECK(far.site.ok({"cat", "/active/good"}) == "precious");
}

TEST_CASE("no write is held back from a strict server, or from one with little room") {
  if (!can_mount()) {
    return;
  }
  for (const Words& flags : {Words{"--durability", "strict"}, Words{"--size", "48M"}}) {
    FarMount far(flags);
    const base::Descriptor file = open_path(far.mount / "new", kNewFile);
    CHECK(!far.needs_no_reply([&] { write_text(file, "text"); }, std::chrono::milliseconds(300)));
  }
}

TEST_CASE("a file is opened again without the slow link, until somebody changes it") {
  if (!can_mount()) {
    return;
  }
  FarMount far;
  const MountProcess near(far.site, "near");
  write_text(open_path(near / "file", kNewFile), "old");
  const auto read = [&] { return text_in(open_path(far.mount / "file", O_RDONLY)); };
  CHECK(eventually([&] { return far.needs_no_reply(read, std::chrono::milliseconds(200)); }));

  // A lock ends at its close, and does not stay with a spare fid.
  REQUIRE(::flock(open_path(far.mount / "file", O_RDONLY).get(), LOCK_EX) == 0);
  REQUIRE(::flock(open_path(near / "file", O_RDONLY).get(), LOCK_EX) == 0);

  for (const std::string text : {"new", "NEW", "newer"}) {
    read();
    write_text(open_path(near / "file", O_WRONLY), text);
    std::filesystem::create_directory(far.mount / text);
    CHECK(read() == text);
  }
}

TEST_CASE("a file that a mount has read gives its space back, whoever removes it") {
  if (!can_mount()) {
    return;
  }
  FarMount far;
  const MountProcess near(far.site, "near");
  const auto free_bytes = [&] { return std::filesystem::space(near / ".").free; };
  const uint64_t before = free_bytes();
  write_text(open_path(near / "file", kNewFile), std::string(8 * base::kMiB, 'x'));
  open_path(far.mount / "file", O_RDONLY);
  std::filesystem::create_directory(far.mount / "after the close");
  SUBCASE("another") {
    std::filesystem::remove(near / "file");
  }
  SUBCASE("itself") {
    std::filesystem::remove(far.mount / "file");
  }
  CHECK(eventually([&] { return free_bytes() + base::kMiB > before; }));
}

}  // namespace tests
