#include "tests/fossil/simulator/simulator.h"

#include <future>
#include <utility>

#include "fossil/adopt/adopt.h"
#include "fossil/history/restorer.h"
#include "fossil/reclaim/forget.h"
#include "tests/fossil/simulator/order_check.h"
#include "tests/fossil/simulator/workload.h"
#include "tests/fossil/support/archive_reader.h"

namespace tests {
namespace {

// With so little, Venti makes a lookup table of every few blocks, and merges those. That multiplies
// the calls to fail at, which would take a sanitizer too long.
std::optional<uint64_t> index_bytes_for([[maybe_unused]] uint64_t seed) {
#ifdef FOSSILFS_SANITIZED
  return std::nullopt;
#else
  return seed % 2 == 1 ? std::optional(4 * base::kKiB) : std::nullopt;
#endif
}

void require_none(std::string_view what, const std::string& fault) {
  if (!fault.empty()) {
    base::fail(base::ErrorKind::damaged, "{}: {}", what, fault);
  }
}

class Simulator {
 public:
  explicit Simulator(const Simulation& simulation)
      : simulation_(simulation), random_(simulation.seed) {
    simulation_.rig.retry_seed = simulation.seed;
    simulation_.rig.index_bytes = index_bytes_for(simulation.seed);
  }

  SimulationResult run() {
    SimulationResult result;
    unsigned step = 0;
    try {
      const uint64_t size = std::max<uint64_t>(8 * base::kMiB, 4096 * simulation_.block_size);
      adopt(
          std::make_unique<Rig>(Devices::formatted(size, simulation_.block_size), simulation_.rig));
      checkpoint();
      for (; step < simulation_.steps; ++step) {
        simulation_.fault ? try_step() : take_step();
        judge_crashes();
      }
      result.met_fault = simulation_.fault && calls_ >= simulation_.fault->nth;
      if (result.met_fault) {
        end_fault();
      }
      finish();
      result.devices = rig_->devices.after_process_death();
    } catch (const base::Error& error) {
      result.failure = fmt::format("seed {}, step {}: {}", simulation_.seed, step, error.what());
    }
    result.crashes = crash_count_;
    if (rig_) {
      rig_->devices.before_each(nullptr);
    }
    return result;
  }

 private:
  struct Crash {
    Devices devices;
    size_t oldest_state;
    size_t newest_state;
    size_t score_count;
  };

  struct Archive {
    fossil::Snapshot snapshot;
    Listing expected;
    venti::Score score{};
    bool is_forgotten = false;
  };

  bool chance(uint64_t one_in) { return random_() % one_in == 0; }

  void adopt(std::unique_ptr<Rig> rig) {
    workload_.reset();
    if (rig_) {
      rig_->devices.before_each(nullptr);
    }
    rig_ = std::move(rig);
    rig_->system().space_keeper().set_policy({false, false});
    workload_.emplace(*rig_, model_, random_, simulation_.block_size);
    history_ = {model_};
    synced_ = 0;
    workload_->restores = !simulation_.fault;
    workload_->sets_large_attributes = simulation_.sets_large_attributes;
    rig_->devices.before_each([this](DeviceCall call) {
      if (simulation_.fault) {
        fail_if_due(call);
      } else if (call != DeviceCall::read && !poisoning_ && chance(simulation_.crash_odds)) {
        crashes_.push_back(crash(rig_->devices));
      }
    });
    // Other operations go on while the archiver works.
    rig_->store().before_each = [this](DeviceCall call) {
      if (call != DeviceCall::read && interruptions_left_ > 0 && chance(4)) {
        --interruptions_left_;
        chance(12) ? take_archive() : operate();
      }
    };
  }

  void fail_if_due(DeviceCall call) {
    const Fault& fault = *simulation_.fault;
    if (!faulting_ || poisoning_ || call != fault.call) {
      return;
    }
    ++calls_;
    if (calls_ == fault.nth || (fault.lasts && calls_ > fault.nth)) {
      base::fail(fault.error, "a simulated fault");
    }
  }

  void try_step() {
    faulting_ = true;
    try {
      take_step();
    } catch (const base::Error& error) {
      if (calls_ < simulation_.fault->nth || error.kind() == base::ErrorKind::damaged) {
        throw;
      }
    }
    faulting_ = false;
  }

  // Only a failed barrier, or a write that fails for another reason than space, calls for a
  // restart.
  void end_fault() {
    const Fault& fault = *simulation_.fault;
    interruptions_left_ = 0;
    Crash last = crash(rig_->devices);
    std::unique_ptr<Rig> survivor = recover(last);
    const size_t state = judge(*survivor, last);
    const bool resumes =
        fault.call == DeviceCall::write && fault.error == base::ErrorKind::no_space;
    if (!resumes) {
      go_on_with(std::move(survivor), state, last.score_count);
    }
  }

  Crash crash(const Devices& devices) {
    ++crash_count_;
    // The operation under way may have been committed too.
    Crash crash{{}, synced_, history_.size(), sent_.size()};
    if (!simulation_.cuts_power || chance(5)) {
      crash.devices = devices.after_process_death();
    } else {
      crash.devices = devices.after_power_cut(random_, {512, chance(2)});
    }
    if (simulation_.cuts_power) {
      const auto whole_blocks = devices.disk->after_power_cut(random_, {simulation_.block_size});
      unsafe_pointer_ += find_unsafe_pointer(*whole_blocks);
    }
    return crash;
  }

  void take_step() {
    const uint64_t roll = random_() % 100;
    if (roll < 5 && simulation_.rig.has_venti && !simulation_.fault) {
      roll < 2 ? forget_archive() : reclaim();
    } else if (roll < 78) {
      operate();
    } else if (roll < 86) {
      rig_->system().volume().sync();
      synced_ = history_.size() - 1;
    } else if (roll < 89) {
      checkpoint();
    } else if (roll < 94) {
      rig_->system().block_freer().run();
    } else if (roll < 97) {
      take_archive();
    } else {
      send_archives();
    }
  }

  void operate() {
    workload_->step();
    history_.push_back(model_);
    const bool is_file_operation =
        subtree(model_.listing(), "/active") != subtree(history_.rbegin()[1].listing(), "/active");
    if (simulation_.rig.durability == fossil::Durability::strict && is_file_operation) {
      synced_ = history_.size() - 1;
    }
  }

  void checkpoint() {
    rig_->system().volume().checkpoint();
    synced_ = history_.size() - 1;
    poisoning_ = true;
    poison_free_blocks(*rig_->devices.disk);
    poisoning_ = false;
  }

  void take_archive() {
    if (!simulation_.rig.has_venti) {
      return;
    }
    const std::string source = workload_->pick_snapshot_source();
    const fossil::Snapshot snapshot = rig_->system().snapshots().take_archival({source});
    model_.add_snapshot(snapshot.path, source);
    history_.push_back(model_);
    waiting_.push_back({snapshot, as_archived(model_.listing())});
  }

  void send_archives() {
    interruptions_left_ = 8;
    for (size_t count = waiting_.size(); count > 0; --count) {
      const fossil::Snapshot snapshot = waiting_.front().snapshot;
      const venti::Score score = rig_->system().archiver().send_through(snapshot).score;
      sent_.push_back(std::move(waiting_.front()));
      sent_.back().score = score;
      waiting_.erase(waiting_.begin());
    }
  }

  void forget_archive() {
    while (!waiting_.empty()) {
      send_archives();
    }
    interruptions_left_ = 0;
    const std::vector<fossil::Snapshot> all = rig_->system().snapshots().list(fossil::kArchiveName);
    if (all.empty()) {
      return;
    }
    const std::string path = all[random_() % all.size()].path;
    const auto announce = [this](const fossil::ForgetPlan& plan) {
      for (Archive& archive : sent_) {
        archive.is_forgotten |= std::ranges::count(plan.lost_roots, archive.score) > 0;
      }
    };
    const venti::Score interim = fossil::forget(rig_->system(), {path}, announce).value();
    model_.drop_snapshot(path);
    history_.push_back(model_);
    require_none("after forgetting",
                 difference(read_archive(rig_->store(), interim), as_archived(model_.listing())));
  }

  // Between marking and copying, files change and are archived. That is another thread's work,
  // since this one has the store's lock, which comes after the file system's.
  void reclaim() {
    interruptions_left_ = 0;
    venti::ReclaimRequest request;
    request.on_plan = [this](const venti::ReclaimReport& /*plan*/) {
      std::async(std::launch::async, [this] { work_during_reclaim(); }).get();
    };
    rig_->reclaim(request);
  }

  void work_during_reclaim() {
    for (uint64_t count = random_() % 4; count > 0; --count) {
      operate();
    }
    if (chance(2)) {
      take_archive();
      send_archives();
    }
    interruptions_left_ = 0;
  }

  void judge_crashes() {
    require_none("with the journal ignored", unsafe_pointer_);
    std::vector<Crash> crashes = std::exchange(crashes_, {});
    for (Crash& crash : crashes) {
      std::unique_ptr<Rig> survivor = recover(crash);
      const size_t state = judge(*survivor, crash);
      if (&crash == &crashes.back() && chance(8)) {
        go_on_with(std::move(survivor), state, crash.score_count);
      }
    }
  }

  // The power may fail again while it recovers.
  std::unique_ptr<Rig> recover(Crash& crash) {
    if (fossil::examine(*crash.devices.disk) != fossil::DiskState::ours) {
      base::fail(base::ErrorKind::damaged, "a crash was taken for another program's work");
    }
    std::vector<Devices> again;
    const auto watch = [&](const Devices& devices) {
      devices.before_each([&](DeviceCall call) {
        if (call != DeviceCall::read && simulation_.cuts_power &&
            chance(simulation_.recovery_crash_odds)) {
          again.push_back(devices.after_power_cut(random_));
        }
      });
    };
    auto rig = std::make_unique<Rig>(std::move(crash.devices), simulation_.rig, watch);
    rig->devices.before_each(nullptr);
    for (Devices& devices : again) {
      ++crash_count_;
      Rig twice_crashed(std::move(devices), simulation_.rig);
      judge(twice_crashed, crash);
    }
    return rig;
  }

  // Returns which state of the history the survivor is in.
  size_t judge(Rig& survivor, const Crash& crash) {
    require_none("check after a crash", survivor.problems());
    fossil::Restorer(survivor.system()).clean_up();
    for (const Archive& archive : std::span(sent_).first(crash.score_count)) {
      if (!archive.is_forgotten) {
        require_none(archive.snapshot.path,
                     difference(read_archive(survivor.store(), archive.score), archive.expected));
      }
    }
    const Listing found = ignoring_archived_temporaries(survivor.list_all());
    std::string fault;
    const size_t newest = std::min(crash.newest_state, history_.size() - 1);
    for (size_t state = newest + 1; state-- > crash.oldest_state;) {
      fault = difference(found, ignoring_archived_temporaries(history_[state].listing()));
      if (fault.empty()) {
        return state;
      }
    }
    base::fail(base::ErrorKind::damaged, "the tree is in no state since the last sync: {}", fault);
  }

  void go_on_with(std::unique_ptr<Rig> survivor, size_t state, size_t score_count) {
    model_ = history_[state];
    survivor->clock.advance(rig_->clock.now_seconds() - survivor->clock.now_seconds());
    sent_.resize(score_count);
    waiting_.clear();
    interruptions_left_ = 0;
    adopt(std::move(survivor));
    // Whatever was waiting must get there, though its score is not known.
    if (simulation_.rig.has_venti && chance(2)) {
      rig_->system().archiver().send_all();
    }
  }

  void finish() {
    send_archives();
    interruptions_left_ = 0;
    if (simulation_.rig.has_venti) {
      rig_->system().archiver().send_all();
    }
    workload_.reset();
    rig_->devices.before_each(nullptr);
    rig_->restart();
    judge(*rig_, {{}, history_.size() - 1, history_.size() - 1, sent_.size()});
  }

  Simulation simulation_;
  std::mt19937_64 random_;
  Model model_;
  std::unique_ptr<Rig> rig_;
  std::optional<Workload> workload_;

  // The model after each operation since the last start.
  std::vector<Model> history_;
  size_t synced_ = 0;

  std::vector<Archive> waiting_;
  std::vector<Archive> sent_;
  std::vector<Crash> crashes_;
  uint64_t crash_count_ = 0;
  std::string unsafe_pointer_;
  unsigned interruptions_left_ = 0;
  bool poisoning_ = false;
  bool faulting_ = false;
  uint64_t calls_ = 0;
};

}  // namespace

SimulationResult simulate(const Simulation& simulation) {
  return Simulator(simulation).run();
}

}  // namespace tests
