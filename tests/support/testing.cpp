#include "tests/support/testing.h"

#include <cstdlib>
#include <filesystem>
#include <random>
#include <thread>

#include "base/acl.h"

namespace tests {
namespace {

std::optional<base::Error> error_from(const std::function<void()>& action) {
  try {
    action();
  } catch (const base::Error& error) {
    return error;
  }
  return std::nullopt;
}

}  // namespace

std::optional<base::ErrorKind> error_kind(const std::function<void()>& action) {
  const std::optional<base::Error> error = error_from(action);
  return error ? std::optional(error->kind()) : std::nullopt;
}

std::string error_message(const std::function<void()>& action) {
  const std::optional<base::Error> error = error_from(action);
  return error ? error->what() : "";
}

bool eventually(const std::function<bool()>& condition) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > limit) {
      return false;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return true;
}

std::string acl_naming(uint32_t uid, uint32_t rights, uint32_t mode) {
  using Tag = base::Acl::Tag;
  const base::Acl acl({{Tag::owner, 0},
                       {Tag::user, rights, uid},
                       {Tag::owning_group, 0},
                       {Tag::mask, 0},
                       {Tag::others, 0}});
  return acl.with_mode(mode).encode();
}

std::function<bool()> random_retries(uint64_t seed) {
  return [random = std::mt19937_64(seed)]() mutable { return random() % 4 == 0; };
}

base::Bytes random_bytes(size_t count, uint64_t seed) {
  std::mt19937_64 random(seed);
  base::Bytes bytes(base::divide_up(count, 8) * 8);
  for (size_t offset = 0; offset < bytes.size(); offset += 8) {
    const uint64_t word = random();
    std::memcpy(&bytes[offset], &word, 8);
  }
  bytes.resize(count);
  return bytes;
}

std::tm ManualClock::local_time(int64_t seconds) const {
  const std::time_t shifted = seconds + zone(seconds);
  std::tm time{};
  gmtime_r(&shifted, &time);
  time.tm_gmtoff = zone(seconds);
  return time;
}

void RecordingLog::write(base::Level /*level*/, std::string_view message) {
  const std::lock_guard lock(mutex_);
  text_.append(message).append("\n");
}

void RecordingLog::clear() {
  const std::lock_guard lock(mutex_);
  text_.clear();
}

std::string RecordingLog::text() const {
  const std::lock_guard lock(mutex_);
  return text_;
}

ScratchDirectory::ScratchDirectory()
    : path_(std::filesystem::temp_directory_path() / "fossilfs-test-XXXXXX") {
  if (mkdtemp(path_.data()) == nullptr) {
    base::fail_system("cannot make", path_);
  }
}

ScratchDirectory::~ScratchDirectory() {
  namespace fs = std::filesystem;
  std::error_code ignored;
  // Only root can empty a directory that a test has left read-only.
  for (fs::recursive_directory_iterator files(path_, ignored); files != end(files);
       files.increment(ignored)) {
    if (files->symlink_status(ignored).type() == fs::file_type::directory) {
      fs::permissions(*files, fs::perms::owner_all, fs::perm_options::add, ignored);
    }
  }
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace tests
