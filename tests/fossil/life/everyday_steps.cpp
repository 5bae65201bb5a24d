#include "base/acl.h"
#include "fossil/file/file_ranges.h"
#include "fossil/file/posix_files.h"
#include "fossil/filesystem/admin_files.h"
#include "fossil/history/restorer.h"
#include "fossil/reclaim/forget.h"
#include "tests/fossil/life/world.h"

namespace tests::life {
namespace {

constexpr size_t kMostPrinted = 10;
constexpr size_t kStampBytes = 24;
constexpr const char* kLargeName = "/large";

Tree& active_of(Disk& disk) {
  return disk.holdings.trees["/active"];
}

std::vector<std::string> trees_under(const Trees& trees, const std::string& top) {
  std::vector<std::string> paths;
  for (const auto& [path, tree] : trees) {
    if (path == top || path.starts_with(top + "/")) {
      paths.push_back(path);
    }
  }
  return paths;
}

std::string any_name(World& world) {
  return fmt::format("{}/f{}", world.one_in(3) ? "/d" : "", world.below(3));
}

void stamp(World& world, base::MutableByteView block) {
  std::ranges::generate(block.first(kStampBytes),
                        [&] { return static_cast<uint8_t>(world.random() | 1); });
}

// Now and then the same as before, which may by then be dead in the store.
std::shared_ptr<const base::Bytes> new_content(World& world, size_t blocks) {
  if (!world.contents.empty() && world.one_in(5)) {
    return world.any_of(world.contents);
  }
  base::Bytes bytes((blocks - 1) * world.block_size + kStampBytes);
  for (size_t block = 0; block < std::min<size_t>(blocks, 3); ++block) {
    stamp(world, std::span(bytes).subspan(block * world.block_size));
  }
  return world.contents.emplace_back(std::make_shared<base::Bytes>(std::move(bytes)));
}

void update_other_names(Disk& disk, const File& changed) {
  for (auto& [name, file] : active_of(disk)) {
    file = file.inode != 0 && file.inode == changed.inode ? changed : file;
  }
}

// Null unless there is one of that name, which can be read.
File* sound_file(Disk& disk, const std::string& name) {
  const auto found = active_of(disk).find(name);
  return found != active_of(disk).end() && found->second.bytes ? &found->second : nullptr;
}

fossil::User superuser() {
  static fossil::HostAccounts accounts;
  fossil::User user{"adm"};
  user.posix = {0, {}, &accounts};
  return user;
}

void put_named(World& world, Disk& disk, const std::string& name, size_t blocks) {
  world.doing += name;
  const std::shared_ptr<const base::Bytes> bytes = new_content(world, blocks);
  fossil::AdminFiles files(disk.machine->system());
  // The model may not know of a file that was lost, nor so of its mode.
  if (disk.holdings.has_losses && !active_of(disk)[name].bytes) {
    active_of(disk).erase(name);
    tests::error_kind([&] { files.remove("/active" + name); });
    if (!tests::error_kind([&] { files.status("/active" + name); })) {
      return;
    }
  }
  files.create_if_missing("/active/d", {"adm", "adm", venti::kModeDirectory | 0755});
  File& file = active_of(disk)[name];
  file = {bytes, file.is_temporary, true, false, file.has_acl, file.inode};
  update_other_names(disk, file);
  files.replace_contents("/active" + name, {"adm", "adm", 0644}, base::text_of(*bytes));
}

void put_file(World& world, Disk& disk) {
  put_named(world, disk, any_name(world), 1 + world.below(3));
}

// So that a local block points at Venti's.
void overwrite_first_block(World& world, Disk& disk) {
  const std::string name = any_name(world);
  const auto found = active_of(disk).find(name);
  if (found == active_of(disk).end() || !found->second.bytes ||
      found->second.bytes->size() < kStampBytes) {
    return;
  }
  base::Bytes bytes = *found->second.bytes;
  stamp(world, bytes);
  found->second.bytes = world.contents.emplace_back(std::make_shared<base::Bytes>(bytes));
  update_other_names(disk, found->second);
  fossil::FileSystem& system = disk.machine->system();
  const fossil::NodePointer node = system.find("/active" + name);
  fossil::AdminFiles(system).transact([&](fossil::Space& space) {
    node->content->update(space, [&](fossil::Stream& stream) {
      stream.write(0, std::span(bytes).first(kStampBytes));
    });
  });
}

void remove_file(World& world, Disk& disk) {
  if (!active_of(disk).empty()) {
    const std::string name = world.any_of(active_of(disk)).first;
    active_of(disk).erase(name);
    fossil::AdminFiles(disk.machine->system()).remove("/active" + name);
  }
}

void toggle_temporary(World& world, Disk& disk) {
  if (!active_of(disk).empty()) {
    const std::string name = world.any_of(active_of(disk)).first;
    bool& is_temporary = active_of(disk)[name].is_temporary;
    is_temporary = !is_temporary;
    update_other_names(disk, active_of(disk)[name]);
    fossil::AdminFiles(disk.machine->system())
        .change("/active" + name, {.mode = 0644 | (is_temporary ? venti::kModeTemporary : 0)});
  }
}

void link_file(World& world, Disk& disk) {
  const std::string from = any_name(world);
  const std::string to = any_name(world);
  fossil::FileSystem& system = disk.machine->system();
  fossil::AdminFiles files(system);
  File* file = sound_file(disk, from);
  if (file == nullptr || !tests::error_kind([&] { files.status("/active" + to); }) ||
      active_of(disk).contains(to)) {
    return;
  }
  world.doing += fmt::format("{} to {}", from, to);
  files.create_if_missing("/active/d", {"adm", "adm", venti::kModeDirectory | 0755});
  file->inode = file->inode != 0 ? file->inode : ++world.names_used;
  active_of(disk)[to] = *file;
  const auto [directory, name] = fossil::split_last("/active" + to);
  fossil::PosixFiles(system.files())
      .link(base::Wait::yes, superuser(), {system.find("/active" + from)}, {system.find(directory)},
            name);
}

void punch_hole(World& world, Disk& disk) {
  const std::string name = any_name(world);
  if (File* file = sound_file(disk, name); file != nullptr && !file->bytes->empty()) {
    const uint64_t offset = world.below(file->bytes->size());
    const uint64_t length = std::min<uint64_t>(2 * world.block_size, file->bytes->size() - offset);
    base::Bytes bytes = *file->bytes;
    std::ranges::fill(std::span(bytes).subspan(offset, length), 0);
    file->bytes = std::make_shared<base::Bytes>(std::move(bytes));
    update_other_names(disk, *file);
    fossil::FileSystem& system = disk.machine->system();
    fossil::FileRanges(system.files())
        .allocate(base::Wait::yes, superuser(), {system.find("/active" + name)}, {offset, length},
                  {.clears = true});
  }
}

void set_acl(World& world, Disk& disk) {
  const std::string name = any_name(world);
  if (File* file = sound_file(disk, name)) {
    file->has_acl = true;
    update_other_names(disk, *file);
    fossil::FileSystem& system = disk.machine->system();
    fossil::PosixFiles(system.files())
        .set_attribute(base::Wait::yes, superuser(), {system.find("/active" + name)},
                       base::kAccessAcl, acl_naming(1000, 4, 0644));
  }
}

void drop_snapshot(World& world, Disk& disk) {
  const std::vector<std::string> paths = trees_under(disk.holdings.trees, "/snapshot");
  if (paths.empty()) {
    return;
  }
  const std::string path = world.any_of(paths);
  world.doing += path;
  disk.holdings.trees.erase(path);
  if (world.one_in(2)) {
    fossil::forget(disk.machine->system(), {path}, [](const fossil::ForgetPlan& /*plan*/) {});
  } else {
    disk.machine->system().drop_snapshots(
        [&](const fossil::Snapshot& each) { return each.path == path; });
  }
}

// Usually /active.
fossil::SnapshotPlaces any_places(World& world, Disk& disk, const std::string& directory) {
  const std::string source = world.one_in(5) ? world.any_of(disk.holdings.trees).first : "/active";
  fossil::SnapshotPlaces places{source, fmt::format("{}/t{}", directory, ++world.names_used)};
  world.source = source;
  world.doing += fmt::format("{} to {}", source, *places.destination);
  return places;
}

void take_snapshot(World& world, Disk& disk) {
  if (trees_under(disk.holdings.trees, "/snapshot").size() >= (world.fills_disks ? 5 : 2)) {
    drop_snapshot(world, disk);
    return;
  }
  const fossil::SnapshotPlaces places = any_places(world, disk, "/snapshot");
  disk.holdings.trees[*places.destination] = disk.holdings.trees[places.source];
  disk.machine->system().take_snapshot(places);
}

// Leaves large files in snapshots alone, until the disk is full.
void fill_disk(World& world, Disk& disk) {
  const auto large = active_of(disk).find(kLargeName);
  if (large == active_of(disk).end()) {
    put_named(world, disk, kLargeName, 60 + world.below(40));
    return;
  }
  const auto has_it = [&](const auto& tree) {
    return tree.first.starts_with("/snapshot") && tree.second.contains(kLargeName) &&
           tree.second.at(kLargeName).bytes == large->second.bytes;
  };
  if (std::ranges::none_of(disk.holdings.trees, has_it)) {
    take_snapshot(world, disk);
    return;
  }
  active_of(disk).erase(large);
  fossil::AdminFiles(disk.machine->system()).remove(fmt::format("/active{}", kLargeName));
}

void print(World& world, Disk& disk, bool adds_archive) {
  Printed printed{
      disk.machine->system().super().last, {}, false, adds_archive, disk.holdings.has_losses};
  for (const auto& [path, tree] : disk.holdings.trees) {
    if (!path.starts_with("/snapshot")) {
      printed.trees[path] = as_archived(tree);
    }
  }
  // A repair shelves temporary snapshots there too, and those are archived as empty.
  for (const fossil::Snapshot& each : disk.machine->system().snapshots().list("archive")) {
    if (each.path.starts_with("/archive/lost+found") && each.epoch != fossil::Epoch::none) {
      printed.trees[each.path].clear();
    }
  }
  // One that forget wrote serves only until the next.
  printed.is_forgotten = !adds_archive;
  disk.holdings.roots.insert(printed.score);
  if (world.printed.size() == kMostPrinted) {
    world.printed.erase(world.printed.begin() + static_cast<ptrdiff_t>(world.below(kMostPrinted)));
  }
  if (!world.store_has_losses && !is_whole(world.store.own(), printed.score)) {
    throw Violation("the score that it printed is not whole");
  }
  if (!world.store_has_losses || is_whole(world.store.own(), printed.score)) {
    world.printed.push_back(std::move(printed));
  }
}

// It must end the scores that list one of those archives, and no others.
void hear_plan(World& world, Disk& disk, const std::string& top, const fossil::ForgetPlan& plan) {
  const bool is_exact = !world.store_has_losses && !disk.holdings.has_losses;
  for (Printed& printed : world.printed) {
    const bool ends = std::ranges::count(plan.lost_roots, printed.score) > 0;
    const bool lists_one = std::ranges::any_of(plan.archives, [&](const fossil::Snapshot& archive) {
      return printed.trees.contains(archive.path);
    });
    const bool may_end_again = printed.is_forgotten && top == "/archive";
    if (is_exact && ends && !lists_one && printed.adds_archive && !may_end_again) {
      throw Violation("forget ends a score that does not list " + top);
    }
    if (is_exact && !ends && lists_one && !printed.is_forgotten &&
        disk.holdings.roots.contains(printed.score)) {
      throw Violation("forget leaves a score that lists " + top);
    }
    printed.is_forgotten = printed.is_forgotten || ends;
  }
}

void forget_archive(World& world, Disk& disk) {
  const std::vector<std::string> paths = trees_under(disk.holdings.trees, "/archive");
  if (paths.empty()) {
    return;
  }
  const std::string top = world.one_in(8) ? "/archive" : world.any_of(paths);
  world.doing += top;
  for (const std::string& path : trees_under(disk.holdings.trees, top)) {
    disk.holdings.trees.erase(path);
  }
  fossil::forget(disk.machine->system(), {top},
                 [&](const fossil::ForgetPlan& plan) { hear_plan(world, disk, top, plan); });
  print(world, disk, false);
}

void take_archive(World& world, Disk& disk) {
  if (trees_under(disk.holdings.trees, "/archive").size() >= 3) {
    forget_archive(world, disk);
    return;
  }
  const fossil::SnapshotPlaces places =
      any_places(world, disk, world.one_in(2) ? "/archive/y" : "/archive");
  disk.holdings.trees[*places.destination] = as_archived(disk.holdings.trees[places.source]);
  disk.machine->system().take_archive(places);
  if (!world.one_in(4)) {
    disk.machine->system().archiver().send_all();
    print(world, disk, true);
  }
}

void send_archives(World& /*world*/, Disk& disk) {
  disk.machine->system().archiver().send_all();
}

void restore_file(World& world, Disk& disk, const std::string& from, const Tree& tree) {
  if (tree.empty()) {
    return;
  }
  const bool takes_large = tree.contains(kLargeName);
  const auto& [name, file] = takes_large ? *tree.find(kLargeName) : world.any_of(tree);
  const std::string to = takes_large ? name : any_name(world);
  world.doing += fmt::format("{}{} to {}", from, name, to);
  active_of(disk)[to] = {
      .bytes = file.bytes, .is_temporary = file.is_temporary, .has_acl = file.has_acl};
  fossil::Restorer(disk.machine->system()).restore({from + name, "/active" + to, true});
}

void restore_from_tree(World& world, Disk& disk) {
  const auto [path, tree] = world.any_of(disk.holdings.trees);
  world.source = path;
  if (path != "/active") {
    restore_file(world, disk, path, tree);
  }
}

// Also from another disk's, and from one that is forgotten and may yet be there.
void restore_from_score(World& world, Disk& disk) {
  if (world.printed.empty()) {
    return;
  }
  const Printed printed = world.any_of(world.printed);
  const auto& [path, tree] = world.any_of(printed.trees);
  world.source = printed.is_forgotten ? "a forgotten score" : "";
  disk.holdings.has_losses = disk.holdings.has_losses || printed.has_losses;
  restore_file(world, disk, "vac:" + printed.score.hex() + path, tree);
}

void reclaim_or_collect(World& world, Disk& disk) {
  if (&disk != world.disks.data()) {
    collect(world);
    return;
  }
  ++world.collections;
  disk.machine->reclaim();
}

void catch_up_mirror(World& /*world*/, Disk& disk) {
  if (fossil::Mirror* mirror = disk.machine->mirror()) {
    mirror->catch_up();
  }
}

}  // namespace

void collect(World& world) {
  ++world.collections;
  world.store.collect();
}

std::span<const Step> filling_steps() {
  static constexpr auto kSteps =
      std::to_array<Step>({{"fill", 5, fill_disk}, {"restore", 1, restore_from_tree}});
  return kSteps;
}

std::span<const Step> everyday_steps() {
  static constexpr auto kSteps = std::to_array<Step>({{"put", 12, put_file},
                                                      {"overwrite", 4, overwrite_first_block},
                                                      {"remove", 6, remove_file},
                                                      {"link", 8, link_file},
                                                      {"punch", 3, punch_hole},
                                                      {"acl", 2, set_acl},
                                                      {"temporary", 3, toggle_temporary},
                                                      {"snapshot", 7, take_snapshot},
                                                      {"drop", 2, drop_snapshot},
                                                      {"archive", 9, take_archive},
                                                      {"send", 2, send_archives},
                                                      {"forget", 4, forget_archive},
                                                      {"restore", 4, restore_from_tree},
                                                      {"restore score", 4, restore_from_score},
                                                      {"collect", 9, reclaim_or_collect},
                                                      {"mirror", 4, catch_up_mirror}});
  return kSteps;
}

}  // namespace tests::life
