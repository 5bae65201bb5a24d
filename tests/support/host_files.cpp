#include "tests/support/host_files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/descriptor.h"
#include "base/extended_attributes.h"
#include "tests/support/testing.h"

namespace tests {

base::Acl acl_for_one_user() {
  using Tag = base::Acl::Tag;
  return base::Acl({{Tag::owner, 6},
                    {Tag::user, 6, 1202},
                    {Tag::owning_group, 0},
                    {Tag::mask, 6},
                    {Tag::others, 0}});
}

bool give_acl(const std::string& path, const char* attribute) {
  const std::string value = acl_for_one_user().encode();
  if (::setxattr(path.c_str(), attribute, value.data(), value.size(), 0) != 0) {
    skip("put the temporary directory on a file system with ACLs");
    return false;
  }
  return true;
}

std::string acl_of(const std::string& path, const char* attribute) {
  return base::find_extended_attribute(AT_FDCWD, path, attribute).value_or("");
}

void make_deep_tree(const std::string& top, size_t depth) {
  base::Descriptor level;
  for (size_t made = 0; made <= depth; ++made) {
    const int parent = made == 0 ? AT_FDCWD : level.get();
    const char* name = made == 0 ? top.c_str() : "d";
    REQUIRE(::mkdirat(parent, name, 0755) == 0);
    level = base::Descriptor(::openat(parent, name, O_RDONLY | O_CLOEXEC));
    REQUIRE(::mknodat(level.get(), "z", S_IFREG | 0644, 0) == 0);
  }
}

void make_sparse_file(const std::string& path) {
  const base::Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
  REQUIRE(::ftruncate(file.get(), off_t{1} << 40) == 0);
  for (off_t piece = 0; piece < 32; ++piece) {
    const base::Bytes page = random_bytes(4096, piece);
    REQUIRE(::pwrite(file.get(), page.data(), page.size(), piece << 20) == 4096);
  }
}

Meddler::Meddler(std::function<void()> action)
    : thread_([action = std::move(action)](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
          action();
        }
      }) {}

}  // namespace tests
