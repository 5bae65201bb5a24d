#pragma once

#include <functional>
#include <random>

#include "tests/fossil/simulator/model.h"
#include "tests/fossil/support/rig.h"

namespace tests {

// Does random operations on a file system and on its model alike. Each is one whole operation.
class Workload {
 public:
  Workload(Rig& rig, Model& model, std::mt19937_64& random, uint32_t block_size)
      : rig_(rig), model_(model), random_(random), block_size_(block_size) {}

  // Anything but taking an archive, which the simulator has to know of.
  void step();

  // /active, one of its directories, or a snapshot.
  std::string pick_snapshot_source();

  // A restore that fails may still have happened, which the model cannot follow.
  bool restores = true;

  bool sets_large_attributes = true;

 private:
  // A file that is held open, and what it should hold once it has been removed.
  struct Orphan {
    fossil::Handle handle;
    base::Bytes content;
  };

  uint64_t below(uint64_t limit) { return random_() % limit; }
  std::optional<std::string> pick(const std::vector<std::string>& paths);
  std::optional<std::string> pick_file();
  std::string pick_directory();
  std::string random_name();
  uint64_t random_length();

  void create();
  void write();
  void write_to(const fossil::Handle& file, base::Bytes& content);
  void resize();
  void rename();
  void move();
  void toggle_temporary();
  void remove();
  void unlink_perhaps_open(const std::string& path, const std::function<void()>& unlink);
  void use_orphan();
  void make_symlink();
  void link();
  void exchange();
  void punch();
  void copy_range();
  void set_acl();
  void change_as_posix();
  void set_attribute();
  void restore();
  void take_snapshot();
  void drop_snapshot();

  Rig& rig_;
  Model& model_;
  std::mt19937_64& random_;
  uint32_t block_size_;
  std::vector<Orphan> orphans_;
};

}  // namespace tests
