#pragma once

#include <memory>
#include <optional>
#include <string>

#include "tests/support/process.h"
#include "venti/store.h"

namespace tests {

// A scratch directory in which shell commands reach a `venti serve` of their own through $venti.
class Workshop {
 public:
  // `tarball` is unpacked first, and may hold the `store`.
  explicit Workshop(const std::string& store = "store", const std::string& tarball = "");

  // The commands have `vac` and `unvac`, and `snapshot DIR`, which describes a tree.
  Outcome run(const std::string& commands) const;

  // The output of commands that must succeed.
  std::string shell(const std::string& commands) const;

  // Makes `tree`, with files of many sizes, holes, odd names and a wide directory.
  void make_tree() const;

  std::unique_ptr<venti::Store> connect() const;
  std::string address() const { return "unix!" + files_ / "socket"; }
  std::string operator/(const std::string& name) const { return files_ / name; }

 private:
  ScratchDirectory files_;
  std::optional<Process> server_;
};

}  // namespace tests
