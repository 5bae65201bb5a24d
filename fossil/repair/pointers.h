#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// A local pointer, and the block that holds it.
struct Link {
  Child child;
  std::optional<Pointer> parent{};
};

// The snapshots' entries under `top`, as far as its blocks can be read. Labels are ignored.
std::vector<Link> find_snapshots(Volume& volume, const Pointer& top);

// A block that passes its checksum, whatever its label says; or else an empty one.
Block read_without_label(Volume& volume, const Pointer& pointer);

// Follows every local pointer of every epoch that is wanted. Writers must be halted.
class PointerMender {
 public:
  PointerMender(Volume& volume, RepairReport& report)
      : volume_(volume), report_(report), verified_(volume.layout().block_count()) {}

  // Labels the blocks that have no label, and returns whether any pointer leads to a bad block.
  bool relabel() { return walk_all(false); }

  // Puts the damage marker in place of each of those pointers.
  void detach_bad() { walk_all(true); }

 private:
  struct Visit {
    Link link;
    Epoch parent_epoch;
  };

  bool walk_all(bool detaches);
  std::map<Epoch, std::vector<Visit>> plan();
  bool visit(Epoch epoch, const Visit& visit, std::vector<Visit>& stack);
  std::optional<Label> ensure_label(Epoch epoch, const Visit& visit);
  void detach(const Link& link);

  Volume& volume_;
  RepairReport& report_;
  Epoch present_ = Epoch::none;
  std::vector<bool> verified_;
  std::vector<bool> reached_;
  uint64_t labelled_ = 0;
};

}  // namespace fossil
