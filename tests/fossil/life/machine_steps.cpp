#include "fossil/filesystem/admin_files.h"
#include "fossil/history/restorer.h"
#include "fossil/reclaim/forget.h"
#include "fossil/space/labels.h"
#include "tests/fossil/life/world.h"

namespace tests::life {
namespace {

void install(World& world, Disk& place, std::unique_ptr<MemoryDevice> device, Holdings holdings) {
  place = {std::make_unique<DiskMachine>(world.setting_of(place), std::move(device)),
           std::move(holdings)};
  place.machine->stop();
}

// The disk that may be there is gone for good.
Disk& another_place(World& world, const Disk& disk) {
  const size_t index = 1 + world.below(2);
  const size_t other = &world.disks.at(index) == &disk ? 3 - index : index;
  world.disk_backups.at(other).reset();
  return world.disks.at(other);
}

std::unique_ptr<MemoryDevice> copy_of(World& world, Disk& disk, uint64_t identity) {
  std::unique_ptr<MemoryDevice> copy = disk.machine->device().after_power_cut(world.random);
  copy->set_identity(identity);
  return copy;
}

// Nothing may have other bytes. What cannot be read now is no longer expected, but what has never
// left the disk is, unless the disk itself is what was damaged.
void count_losses(Disk& disk, bool spares_local_files) {
  Trees found = read_trees(disk.machine->system());
  for (const auto& [top, tree] : disk.holdings.trees) {
    for (const auto& [path, file] : tree) {
      File* now = found.contains(top) && found[top].contains(path) ? &found[top][path] : nullptr;
      const bool is_readable = now != nullptr && now->bytes;
      if (is_readable && file.bytes && *now->bytes != *file.bytes) {
        throw Violation(fmt::format("{}{} has other bytes", top, path));
      }
      const bool is_at_top = top == "/active" && path.rfind('/') == 0;
      if (!is_readable && spares_local_files && file.is_local && is_at_top) {
        throw Violation(fmt::format("{}{} never left the disk, and cannot be read", top, path));
      }
    }
  }
  for (auto& [top, tree] : found) {
    std::erase_if(tree, [](const auto& file) { return !file.second.bytes; });
    tree = top.starts_with("/archive") ? as_archived(tree) : tree;
  }
  disk.holdings = {std::move(found), {}, true};
}

// As the refusal advises.
void start_despite_losses(Disk& disk) {
  disk.machine->stop();
  if (disk.machine->refusal()) {
    // First as --read-only gives it.
    const Holdings holdings = disk.holdings;
    count_losses(disk, true);
    disk.holdings = holdings;
    disk.machine->repair();
  }
  disk.machine->start();
  count_losses(disk, true);
}

void note_loss_in_store(World& world) {
  world.store_has_losses = true;
  ++world.collections;
  std::erase_if(world.printed,
                [&](const Printed& each) { return !is_whole(world.store.own(), each.score); });
  for (Disk& disk : world.disks) {
    if (disk.machine) {
      start_despite_losses(disk);
    }
  }
}

void stop_disk(World& /*world*/, Disk& disk) {
  disk.machine->stop();
}

void restore_disk(World& world, Disk& disk) {
  if (world.printed.empty()) {
    return;
  }
  const Printed& printed = world.any_of(world.printed);
  if (!is_whole(world.store.own(), printed.score)) {
    return;
  }
  Disk& place = world.one_in(3) ? disk : another_place(world, disk);
  world.disk_backups.at(&place - world.disks.data()).reset();
  install(
      world, place,
      DiskMachine::format(world.setting_of(place), world.random(), world.block_size, printed.score),
      {printed.trees, {printed.score}, printed.has_losses});
}

// A store can know of a copy only once that has been started.
void copy_disk(World& world, Disk& disk) {
  Disk& place = another_place(world, disk);
  install(world, place, copy_of(world, disk, world.random()), disk.holdings);
  place.machine->start();
}

void back_up_disk(World& world, Disk& disk) {
  disk.machine->stop();
  world.disk_backups.at(&disk - world.disks.data()) = {
      copy_of(world, disk, disk.machine->device().identity()), disk.holdings, disk.machine->pin(),
      world.collections};
}

// The disk as it was goes on in another place, if the store can tell the two apart.
void roll_back_disk(World& world, Disk& disk, bool may_lose) {
  std::optional<World::DiskBackup>& backup = world.disk_backups.at(&disk - world.disks.data());
  const bool loses = backup && backup->collections != world.collections;
  if (!backup || (loses && !may_lose)) {
    back_up_disk(world, disk);
    return;
  }
  disk.machine->stop();
  if (disk.machine->pin() != backup->pin) {
    install(world, another_place(world, disk),
            copy_of(world, disk, disk.machine->device().identity()), disk.holdings);
  }
  install(world, disk, std::move(backup->device), backup->holdings);
  backup.reset();
  if (loses) {
    start_despite_losses(disk);
  }
  disk.machine->start();
}

void unpin_gone_disks(World& world, Disk& /*disk*/) {
  std::set<uint64_t> ids;
  for (const Disk& disk : world.disks) {
    ids.insert(disk.machine ? disk.machine->pin().first : 0);
  }
  unpin_others(world.store, ids);
}

void swap_mirror(World& world, Disk& /*disk*/) {
  if (world.one_in(2)) {
    world.mirror.replace({});
  } else {
    world.mirror.damage_and_repair(world.random());
  }
}

void replace_store(World& world, Disk& /*disk*/) {
  if (!world.store_backup) {
    world.store_backup = world.store.backup(world.random);
    return;
  }
  const uint64_t choice = world.below(4);
  world.doing += std::array{"by nothing", "by the mirror", "by a backup", "by a backup"}.at(choice);
  if (choice == 1) {
    world.store_backup = world.mirror.backup(world.random);
  }
  world.store.replace(choice == 0 ? MemoryFolder() : std::move(*world.store_backup));
  world.store_backup.reset();
  note_loss_in_store(world);
}

void damage_store(World& world, Disk& /*disk*/) {
  world.store.damage_and_repair(world.random());
  note_loss_in_store(world);
}

// As the refusal advises.
void drop_lost_roots(World& world, Disk& /*disk*/) {
  for (const Disk& disk : world.disks) {
    if (disk.machine) {
      disk.machine->stop();
      disk.machine->start();
    }
  }
  ++world.collections;
  tests::error_kind([&] { world.disks[0].machine->reclaim(unreadable_roots(world.store)); });
}

// Any block in use, and often the one that names the three trees.
void damage_disk(World& world, Disk& disk) {
  disk.machine->stop();
  fossil::FileSystem& system = disk.machine->system();
  const fossil::Layout layout = system.volume().layout();
  std::vector<fossil::Address> used;
  std::optional<fossil::Address> names;
  fossil::with_space(system.volume(), [&](fossil::Space& space) {
    used.clear();
    for (uint32_t address = 0; address < layout.block_count(); ++address) {
      if (fossil::read_label(space.transaction(), fossil::Address{address}).in_use()) {
        used.push_back(fossil::Address{address});
      }
    }
    names = system.tree().root(space)->metadata->open(space).entry().top().address();
  });
  const fossil::Address address = names && world.one_in(4) ? *names : world.any_of(used);
  world.doing += fmt::format("{:#x}", fossil::number(address));
  disk.machine->device().flip_byte(layout.offset_of(layout.data_page(address)) + world.below(200));
  disk.machine->repair();
  disk.machine->start();
  count_losses(disk, false);
}

void empty_disk(World& world, Disk& disk) {
  disk.machine->start();
  fossil::FileSystem& system = disk.machine->system();
  system.archiver().send_all();
  const auto drop_snapshots = [&] {
    system.drop_snapshots([](const fossil::Snapshot& /*each*/) { return true; });
  };
  const bool snapshots_go_last = world.one_in(2) && !world.fills_disks;
  if (!snapshots_go_last) {
    drop_snapshots();
  }
  fossil::Restorer(system).clean_up();
  for (const auto& [path, file] : disk.holdings.trees["/active"]) {
    fossil::AdminFiles(system).remove("/active" + path);
  }
  system.take_archive();
  fossil::forget(system, {"/archive"}, [](const fossil::ForgetPlan& /*plan*/) {});
  drop_snapshots();
}

}  // namespace

std::span<const Step> moving_steps() {
  static constexpr auto kSteps = std::to_array<Step>(
      {{"stop", 4, stop_disk},
       {"restore disk", 3, restore_disk},
       {"copy disk", 1, copy_disk},
       {"roll back", 3, [](World& world, Disk& disk) { roll_back_disk(world, disk, false); }},
       {"unpin", 3, unpin_gone_disks},
       {"swap mirror", 1, swap_mirror}});
  return kSteps;
}

std::span<const Step> losing_steps() {
  static constexpr auto kSteps = std::to_array<Step>(
      {{"replace store", 2, replace_store},
       {"damage store", 1, damage_store},
       {"damage disk", 3, damage_disk},
       {"roll back far", 1, [](World& world, Disk& disk) { roll_back_disk(world, disk, true); }},
       {"drop lost roots", 1, drop_lost_roots}});
  return kSteps;
}

void empty_everything(World& world) {
  for (Disk& disk : world.disks) {
    if (disk.machine) {
      empty_disk(world, disk);
    }
  }
  unpin_gone_disks(world, world.disks[0]);
  // The archives of disks that are gone would stay for their own sake.
  world.store.collect(false);
  for (const std::shared_ptr<const base::Bytes>& bytes : world.contents) {
    const base::ByteView first =
        std::span(*bytes).first(std::min<size_t>(bytes->size(), world.block_size));
    const venti::Score score = venti::Score::of(base::without_trailing_zeros(first));
    if (!tests::error_kind([&] { world.store.read(score, venti::BlockType::data); })) {
      throw Violation("the store keeps a block that no disk needs");
    }
  }
}

}  // namespace tests::life
