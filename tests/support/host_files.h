#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <thread>

#include "base/acl.h"

// Files of the host that are hard to copy.
namespace tests {

// The owner and user 1202 may read and write, and nobody else anything; yet its mode is 660.
base::Acl acl_for_one_user();

// If the host has no ACLs, it reports the test as skipped, and the test should return.
bool give_acl(const std::string& path, const char* attribute);

// Empty if it has none.
std::string acl_of(const std::string& path, const char* attribute = base::kAccessAcl);

// Makes `top` with `depth` directories below it. Each level has a file z, which comes after its d.
void make_deep_tree(const std::string& top, size_t depth);

// A terabyte, with a page of data at each of its first 32 mebibytes and nothing after.
void make_sparse_file(const std::string& path);

// Calls `action` again and again, on a thread, while it lives.
class Meddler {
 public:
  explicit Meddler(std::function<void()> action);

 private:
  std::jthread thread_;
};

}  // namespace tests
