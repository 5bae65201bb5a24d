#include "tests/fossil/life/life.h"

#include "tests/fossil/life/world.h"

namespace tests::life {
namespace {

constexpr uint64_t kUnusualPercent = 16;

// Every device as a power cut has left it.
struct Wreck {
  MemoryFolder store;
  MemoryFolder mirror;
  std::array<std::unique_ptr<MemoryDevice>, 3> disks{};
};

class Life {
 public:
  explicit Life(uint64_t seed) : world_(seed), has_losses_(seed % 3 == 0) {
    world_.fills_disks = seed % 5 == 0;
    world_.block_size = seed % 5 == 1 ? 1024 : 8192;
    Disk& first = world_.disks[0];
    const DiskMachine::Setting setting = world_.setting_of(first);
    first.machine = std::make_unique<DiskMachine>(
        setting,
        DiskMachine::format(setting, world_.random(), world_.block_size, venti::kZeroScore));
  }

  std::string run(uint64_t step_count) {
    try {
      for (uint64_t count = 0; count < step_count; ++count) {
        step();
      }
      history_ += "emptying everything\n";
      if (!has_losses_) {
        empty_everything(world_);
      }
      return "";
    } catch (const std::runtime_error& error) {
      watch_devices(nullptr);
      return fmt::format("{} in: {}\n{}after:\n{}", error.what(), world_.doing, world_.log.text(),
                         history_);
    }
  }

 private:
  const Step& any_step(std::span<const Step> steps) {
    std::vector<unsigned> weights;
    std::ranges::transform(steps, std::back_inserter(weights), &Step::weight);
    return steps[std::discrete_distribution<size_t>(weights.begin(), weights.end())(world_.random)];
  }

  void step() {
    world_.clock.advance(61);
    const size_t place = world_.below(world_.disks.size());
    const size_t index = world_.disks.at(place).machine ? place : 0;
    Disk& disk = world_.disks.at(index);
    const uint64_t kind = world_.below(100);
    const bool is_everyday = kind >= kUnusualPercent;
    const Step& chosen = any_step(steps_for(kind));
    world_.doing = fmt::format("disk {}: {} ", index, chosen.name);
    world_.source.clear();
    world_.log.clear();
    disk.machine->start();

    const uint64_t collections = world_.collections;
    const Trees before = disk.holdings.trees;
    const venti::Score last = disk.machine->system().super().last;
    bool is_whole = true;
    if (is_everyday) {
      is_whole = take_with_mishaps(chosen, disk);
    } else {
      chosen.take(world_, disk);
    }
    for (Disk& each : world_.disks) {
      if (each.machine) {
        const bool has_acted = is_everyday && &each == &disk;
        compare(each, has_acted ? before : Trees(each.holdings.trees), is_whole || !has_acted);
      }
    }
    if (!is_whole || disk.machine->system().super().last != last) {
      disk.holdings.trees["/active"] = as_sent(disk.holdings.trees["/active"]);
    }
    check_scores(world_.collections != collections);
    history_ += world_.doing + "\n" + world_.log.text();
  }

  std::span<const Step> steps_for(uint64_t kind) const {
    if (kind < kUnusualPercent) {
      return has_losses_ && kind < 4 ? losing_steps() : moving_steps();
    }
    return world_.fills_disks && kind >= 45 ? filling_steps() : everyday_steps();
  }

  static Tree as_sent(Tree tree) {
    for (auto& [path, file] : tree) {
      file.is_local = false;
    }
    return tree;
  }

  void watch_devices(const std::function<void(DeviceCall)>& hook) {
    world_.store.before_each_call = nullptr;
    world_.store.folder().before_each(hook);
    world_.mirror.folder().before_each(hook);
    for (const Disk& disk : world_.disks) {
      if (disk.machine) {
        disk.machine->device().before_each(hook);
      }
    }
  }

  void cut_power() {
    wreck_ = {world_.store.folder().after_power_cut(world_.random),
              world_.mirror.folder().after_power_cut(world_.random)};
    for (size_t index = 0; index < world_.disks.size(); ++index) {
      if (const auto& machine = world_.disks.at(index).machine) {
        wreck_->disks.at(index) = machine->device().after_power_cut(world_.random);
      }
    }
    printed_at_cut_ = world_.printed;
  }

  void recover_from_wreck() {
    world_.store.replace(std::move(wreck_->store));
    world_.mirror.replace(std::move(wreck_->mirror));
    for (size_t index = 0; index < world_.disks.size(); ++index) {
      if (const auto& machine = world_.disks.at(index).machine) {
        machine->replace_device(std::move(wreck_->disks.at(index)));
        machine->stop();
      }
    }
    world_.printed = std::move(printed_at_cut_);
    wreck_.reset();
  }

  // Returns whether it is an outage.
  bool arrange_mishap() {
    const uint64_t kind = world_.below(12);
    calls_left_ = static_cast<int64_t>(world_.below(world_.one_in(2) ? 12 : 70));
    if (kind == 0) {
      watch_devices([this](DeviceCall call) {
        if (call != DeviceCall::read && calls_left_-- == 0) {
          cut_power();
        }
      });
    } else if (kind == 1) {
      world_.store.before_each_call = [this] {
        if (calls_left_-- <= 0) {
          base::fail(base::ErrorKind::unavailable, "Venti is down");
        }
      };
    } else if (kind < 5) {
      world_.store.before_each_call = [this] {
        if (calls_left_-- == 0) {
          world_.log.info("collecting meanwhile: " + error_message([this] { collect(world_); }));
        }
      };
    }
    return kind == 1;
  }

  bool is_excused(const base::Error& error, const Disk& disk, bool has_outage) const {
    switch (error.kind()) {
      case base::ErrorKind::no_space:
        return world_.fills_disks;
      case base::ErrorKind::unavailable:
        return has_outage;
      case base::ErrorKind::busy:
        return contains(error.what(), "nothing was freed");
      default:
        // A crash may leave a pin or a root without all its blocks, until its disk goes on.
        return disk.holdings.has_losses || world_.store_has_losses ||
               world_.source == "a forgotten score" ||
               (has_crashed_ && contains(error.what(), "nothing was freed"));
    }
  }

  // Returns whether it came to its end.
  bool take_with_mishaps(const Step& step, Disk& disk) {
    const bool has_outage = arrange_mishap();
    bool is_whole = true;
    try {
      step.take(world_, disk);
    } catch (const base::Error& error) {
      world_.doing += fmt::format(" failed: {}", error.what());
      is_whole = false;
      if (!is_excused(error, disk, has_outage)) {
        throw Violation("an operation failed");
      }
    }
    disk.machine->system().volume().sync();
    watch_devices(nullptr);
    if (wreck_) {
      world_.doing += " (power cut)";
      has_crashed_ = true;
      recover_from_wreck();
      return false;
    }
    // As the background work does.
    disk.machine->system().try_renew_pin();
    return is_whole;
  }

  // The server takes archives and snapshots of its own accord, and drops snapshots for space.
  static std::vector<Tree> choices_for(const std::string& path, const Holdings& after,
                                       const Trees& before, bool is_whole) {
    std::vector<Tree> choices;
    if (after.trees.contains(path)) {
      choices.push_back(after.trees.at(path));
    }
    if (before.contains(path) && !is_whole) {
      choices.push_back(before.at(path));
    }
    // One of ours that could not be listed comes back when Venti gets the block again.
    if (choices.empty() && after.has_losses && path[path.rfind('/') + 1] == 't') {
      choices.emplace_back();
    }
    if (!before.contains(path) && choices.empty() && before.contains("/active")) {
      const Tree& active = before.at("/active");
      choices.push_back(path.starts_with("/archive") ? as_archived(active) : active);
    }
    return choices;
  }

  void compare(Disk& disk, const Trees& before, bool is_whole) {
    const size_t index = &disk - world_.disks.data();
    if (const std::optional<std::string> refusal = disk.machine->refusal()) {
      throw Violation(fmt::format("disk {} would be refused: {}", index, *refusal));
    }
    const Trees found = read_trees(disk.machine->system());
    for (const auto& [path, tree] : disk.holdings.trees) {
      const bool went_for_space =
          path != world_.source &&
          contains(world_.log.text(), "dropped the oldest snapshot, " + path + "\n");
      if (!found.contains(path) && !went_for_space && (is_whole || before.contains(path))) {
        throw Violation(fmt::format("disk {} has lost {}", index, path));
      }
    }
    Trees now;
    for (const auto& [path, tree] : found) {
      std::string why = " should be gone";
      const std::vector<Tree> choices = choices_for(path, disk.holdings, before, is_whole);
      const auto match = std::ranges::find_if(choices, [&](const Tree& choice) {
        why = shortfall(tree, choice, disk.holdings.has_losses);
        return why.empty();
      });
      if (match == choices.end()) {
        throw Violation(fmt::format("on disk {}, {}{}", index, path, why));
      }
      now[path] = *match;
    }
    disk.holdings.trees = std::move(now);
  }

  void check_scores(bool has_collected) {
    for (const Printed& printed : world_.printed) {
      if (has_collected && !printed.is_forgotten && !is_whole(world_.store.own(), printed.score)) {
        throw Violation(
            fmt::format("vac:{} was not forgotten, and is not whole", printed.score.hex()));
      }
    }
    DiskMachine& owner = *world_.disks[0].machine;
    if (contains(world_.doing, "mirror") && owner.mirror() != nullptr &&
        owner.mirror()->status()->is_current && owner.system().super().last != venti::kZeroScore &&
        !is_whole(world_.mirror.own(), owner.system().super().last)) {
      throw Violation("the mirror is said to be up to date, and is not");
    }
  }

  World world_;
  const bool has_losses_;
  bool has_crashed_ = false;
  int64_t calls_left_ = 0;
  std::optional<Wreck> wreck_;
  std::vector<Printed> printed_at_cut_;
  std::string history_;
};

}  // namespace

std::string live(uint64_t seed, uint64_t step_count) {
  return Life(seed).run(step_count);
}

}  // namespace tests::life
