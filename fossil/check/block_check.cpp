#include "fossil/check/block_check.h"

#include <set>

#include "fossil/space/kept_epochs.h"
#include "fossil/space/pending_free_list.h"
#include "fossil/space/space.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

// Which snapshot entries a tree must keep readable. Those of most past epochs are never followed.
enum class Follows { nothing, archives, all };

struct Visit {
  Pointer pointer;
  Epoch parent_epoch;
  Follows follows = Follows::nothing;

  // In a tree that is pending free: its shape, and how many leaves under this block are closed
  // already.
  const venti::Entry* shape = nullptr;
  uint64_t closed_leaves = 0;
};

class BlockCheck {
 public:
  BlockCheck(Volume& volume, CheckReport& report, const CheckObservers& observers)
      : volume_(volume),
        report_(report),
        observers_(observers),
        reached_(volume.layout().block_count()) {}

  BlockFindings run() {
    read_tables();
    plan_epochs();
    // Newest first: a block that is met again has been checked against the later epoch already.
    while (!pending_.empty()) {
      const auto newest = std::prev(pending_.end());
      walk(newest->first, newest->second);
    }
    for (const Epoch epoch : unshown_) {
      report_.add_problem(fmt::format("epoch {} is kept, but no snapshot shows it", number(epoch)));
    }
    for (uint32_t group = 0; group < volume_.layout().group_count(); ++group) {
      check_group(group);
    }
    if (report_.used_blocks != counted_used_) {
      report_.add_problem(fmt::format("{} blocks are in use, but the count says {}",
                                      report_.used_blocks, counted_used_));
    }
    return std::move(findings_);
  }

 private:
  void read_tables() {
    volume_.run_unsynced([&](Transaction& transaction) {
      super_ = Space(transaction).super();
      kept_ = KeptEpochs(transaction).all();
      counted_used_ = read_counter(transaction, Counter::used_blocks);
      sweeping_ = read_counter(transaction, Counter::sweep_position) != 0;
      pending_free_.clear();
      for (const PendingFreeSlot slot : PendingFreeList(transaction).slots()) {
        pending_free_.push_back(PendingFreeList(transaction).get(slot));
      }
    });
  }

  void plan_epochs() {
    const Epoch high = super_.epoch_high;
    pending_[high].push_back({Pointer::to_root(super_.active), high, Follows::all});
    for (const PendingFree& tree : pending_free_) {
      pending_[high].push_back(
          {tree.entry.top(), high, Follows::nothing, &tree.entry, tree.next_leaf});
    }
    for (const KeptEpoch& kept : kept_) {
      pinned_.insert(kept.epoch);
      if (kept.epoch < super_.epoch_low || kept.epoch >= high) {
        report_.add_problem(fmt::format("kept epoch {} is out of range", number(kept.epoch)));
      } else if (kept.reason != KeptEpoch::Reason::dropped) {
        const bool waiting = kept.reason == KeptEpoch::Reason::waiting;
        wanted_.insert(kept.epoch);
        // The original may have reused the root block of an epoch that a snapshot still shows.
        if (kept.root != Address::none) {
          pending_[kept.epoch].push_back({Pointer::to_root(kept.root), kept.epoch,
                                          waiting ? Follows::archives : Follows::nothing});
        }
      }
      if (kept.reason == KeptEpoch::Reason::snapshot) {
        unshown_.insert(kept.epoch);
      }
    }
  }

  void walk(Epoch epoch, std::vector<Visit>& stack) {
    while (!stack.empty()) {
      const Visit visit = stack.back();
      stack.pop_back();
      try {
        if (visit.pointer.address()) {
          check_block(epoch, visit, stack);
        }
      } catch (const base::Error& error) {
        findings_.problems.emplace(visit.pointer.tag, error.what());
        findings_.all_readable = false;
        ++report_.bad_pointers;
      }
    }
    pending_.erase(epoch);
  }

  void check_block(Epoch epoch, const Visit& visit, std::vector<Visit>& stack) {
    const uint32_t address = number(*visit.pointer.address());
    Label label;
    volume_.run_unsynced(
        [&](Transaction& transaction) { label = Space(transaction).label(visit.pointer); });
    const bool was_reached = reached_[address];
    reached_[address] = true;
    if (!was_reached && observers_.on_block) {
      observers_.on_block(visit.pointer);
    }
    if (const char* fault = fault_of(label, epoch, visit, was_reached)) {
      findings_.problems.emplace(visit.pointer.tag, fmt::format("block {:#x} {} (epoch {})",
                                                                address, fault, number(epoch)));
    }
    const bool active = epoch == super_.epoch_high;
    if (!was_reached && (label.epoch_close <= epoch || active == label.has(Label::kClosed))) {
      findings_.corrections.push_back({Address{address}, active ? Epoch::never : next(epoch)});
    }
    if (was_reached || visit.pointer.type == venti::BlockType::data) {
      return;
    }
    Block block;
    volume_.run_unsynced(
        [&](Transaction& transaction) { block = Space(transaction).share(visit.pointer); });
    if (venti::is_pointer(visit.pointer.type)) {
      push_pointers(visit, label.epoch, block.view(), stack);
    } else {
      push_entries(epoch, visit, label.epoch, block.view());
    }
  }

  const char* fault_of(const Label& label, Epoch epoch, const Visit& visit,
                       bool was_reached) const {
    const bool active = epoch == super_.epoch_high;
    if (label.epoch > visit.parent_epoch) {
      return "is newer than the block that points at it";
    }
    if (label.epoch_close <= epoch) {
      return "is closed but still needed";
    }
    if (active && was_reached) {
      return "is in the active tree twice";
    }
    if (!active && !was_reached && !label.has(Label::kClosed)) {
      return "has left the active tree but is not closed";
    }
    return nullptr;
  }

  static void push_pointers(const Visit& visit, Epoch own_epoch, base::ByteView block,
                            std::vector<Visit>& stack) {
    const unsigned child_level = venti::depth_of(visit.pointer.type) - 1;
    const uint64_t span = visit.shape != nullptr ? visit.shape->leaves_under(child_level) : 1;
    const uint64_t first = visit.closed_leaves / span;
    for (uint64_t slot = block.size() / venti::kScoreSize; slot > first; --slot) {
      const uint64_t closed = slot - 1 == first ? visit.closed_leaves % span : 0;
      stack.push_back(
          {visit.pointer.child(block, slot - 1), own_epoch, visit.follows, visit.shape, closed});
    }
  }

  void push_entries(Epoch epoch, const Visit& visit, Epoch own_epoch, base::ByteView block) {
    for (const Child& child : local_children(visit.pointer, block)) {
      if (child.snapshot == Epoch::none) {
        pending_[epoch].push_back({child.pointer, own_epoch, visit.follows});
      } else if (visit.follows == Follows::all ||
                 (visit.follows == Follows::archives && child.archive)) {
        follow_snapshot(epoch, child);
      }
    }
  }

  void follow_snapshot(Epoch epoch, const Child& child) {
    if (child.snapshot >= epoch || !wanted_.contains(child.snapshot)) {
      findings_.problems.emplace(
          child.pointer.tag,
          fmt::format("a snapshot shows epoch {}, which is not kept", number(child.snapshot)));
      return;
    }
    unshown_.erase(child.snapshot);
    pending_[child.snapshot].push_back({child.pointer, child.snapshot});
  }

  void check_group(uint32_t group) {
    const Layout& layout = volume_.layout();
    Block labels;
    Usage summary;
    try {
      volume_.run_unsynced([&](Transaction& transaction) {
        summary = read_usage(transaction, group);
        for (uint32_t next = group; next < std::min(group + 64, layout.group_count()); ++next) {
          transaction.want(BlockKey(layout.label_page(next)), next == group);
          if (!transaction.lacks_needed()) {
            break;
          }
        }
        transaction.load_wanted();
        labels = transaction.block(BlockKey(layout.label_page(group)));
      });
    } catch (const base::Error& error) {
      report_.add_problem(fmt::format("labels of group {}: {}", group, error.what()));
      return;
    }
    Usage usage;
    const base::ByteView used_part = base::without_trailing_zeros(labels.view());
    for (uint32_t slot = 0; slot < layout.blocks_in_group(group); ++slot) {
      if (slot * kLabelSize >= used_part.size()) {
        break;
      }
      const Label label = label_in(labels.view(), slot);
      usage.count(label, 1);
      check_for_leak(layout.address_in_group(group, slot), label);
    }
    report_.used_blocks += usage.used;
    if (usage != summary) {
      report_.add_problem(fmt::format("the summary of group {} differs from its labels", group));
    }
  }

  void check_for_leak(Address address, const Label& label) {
    if (!label.in_use() || reached_[number(address)]) {
      return;
    }
    const auto pin = pinned_.lower_bound(label.epoch);
    const bool pinned = pin != pinned_.end() && *pin < label.epoch_close;
    if (!label.has(Label::kClosed) || (!pinned && !sweeping_)) {
      ++report_.leaked_blocks;
      findings_.corrections.push_back({address, Epoch::none});
      report_.add_problem(fmt::format("block {:#x} is in use but unreachable", number(address)));
    }
  }

  Volume& volume_;
  CheckReport& report_;
  const CheckObservers& observers_;
  BlockFindings findings_;

  Super super_;
  std::vector<KeptEpoch> kept_;
  std::vector<PendingFree> pending_free_;
  uint32_t counted_used_ = 0;
  bool sweeping_ = false;

  std::set<Epoch> pinned_;
  std::set<Epoch> wanted_;
  std::set<Epoch> unshown_;
  std::map<Epoch, std::vector<Visit>> pending_;
  std::vector<bool> reached_;
};

}  // namespace

BlockFindings check_blocks(Volume& volume, CheckReport& report, const CheckObservers& observers) {
  return BlockCheck(volume, report, observers).run();
}

BlockFindings check_blocks(Volume& volume) {
  CheckReport unheeded;
  return check_blocks(volume, unheeded, {});
}

void apply_correction(Volume& volume, const LabelCorrection& correction) {
  volume.run_unsynced([&](Transaction& transaction) {
    Label label = read_label(transaction, correction.address);
    label.epoch_close = correction.needed_until;
    // Taking a closed block for copied can only delay the freeing of its children.
    constexpr uint8_t kLeft = Label::kClosed | Label::kCopied;
    label.state = label.epoch_close == Epoch::never ? label.state & ~kLeft : label.state | kLeft;
    const bool is_needed = correction.needed_until != Epoch::none;
    write_label(transaction, correction.address, is_needed ? label : Label());
  });
}

}  // namespace fossil
