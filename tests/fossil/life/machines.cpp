#include "tests/fossil/life/machines.h"

#include "fossil/filesystem/format.h"
#include "fossil/reclaim/reclaim.h"
#include "fossil/repair/repair.h"
#include "venti/copy/references.h"
#include "venti/store/backend/folder_backend.h"
#include "venti/store/check/check.h"

namespace tests::life {

void StoreMachine::read_blocks(std::span<venti::BlockRead> blocks) {
  try {
    if (before_each_call) {
      before_each_call();
    }
    store_->read_blocks(blocks);
  } catch (const base::Error& error) {
    for (venti::BlockRead& block : blocks) {
      block.error = error;
    }
  }
}

void StoreMachine::write_blocks(std::span<const venti::BlockWrite> blocks) {
  if (before_each_call) {
    before_each_call();
  }
  for (const venti::BlockWrite& block : blocks) {
    unsynced_.push_back({block.type, base::to_bytes(block.bytes)});
  }
  store_->write_blocks(blocks);
}

void StoreMachine::sync() {
  if (before_each_call) {
    before_each_call();
  }
  store_->sync();
  unsynced_.clear();
}

MemoryFolder StoreMachine::backup(std::mt19937_64& random) {
  store_->sync();
  return folder_->after_power_cut(random);
}

void StoreMachine::open() {
  store_ = std::make_unique<venti::OwnStore>(
      venti::folder_backend(folder_, clock_, log_, {.index_memory_bytes = 16 * base::kKiB}), log_,
      venti::OwnStoreOptions{{}, true});
  store_->open();
  ++disconnects_;
}

void StoreMachine::replace(MemoryFolder files) {
  store_.reset();
  unsynced_.clear();
  folder_ = std::make_shared<MemoryFolder>(std::move(files));
  open();
}

void StoreMachine::damage_and_repair(uint64_t offset) {
  store_.reset();
  unsynced_.clear();
  if (MemoryDevice& data = folder_->file("data"); data.size() > 0) {
    data.flip_byte(offset % data.size());
  }
  venti::repair_store(*folder_);
  open();
}

void StoreMachine::collect(bool keeps_roots) {
  ++disconnects_;
  venti::ReclaimRequest request;
  request.keeps_root = [=](const venti::StoredRoot& root) {
    return keeps_roots && !root.is_forgotten;
  };
  store_->reclaim(request);
  // As a client does when it connects again.
  for (const Unsynced& block : unsynced_) {
    store_->write(block.type, block.bytes);
  }
}

std::unique_ptr<MemoryDevice> DiskMachine::format(const Setting& setting, uint64_t id,
                                                  uint32_t block_size,
                                                  const venti::Score& archive) {
  auto device = std::make_unique<MemoryDevice>(0, "disk");
  device->set_identity(id);
  fossil::FormatOptions options{.size = 4 * base::kMiB, .block_size = block_size, .disk_id = id};
  if (archive != venti::kZeroScore) {
    options.venti = &setting.store;
    options.archive = archive;
    options.place.is_owner = setting.is_owner;
  }
  fossil::format(*device, setting.clock, setting.log, options);
  return device;
}

void DiskMachine::drop() {
  mirror_.reset();
  system_.reset();
  is_running_ = false;
}

void DiskMachine::open(bool is_running) {
  drop();
  fossil::FileSystemOptions options{{.cache_bytes = 8 * base::kMiB, .read_only = !is_running}, 0};
  options.place.is_owner = setting_.is_owner;
  options.forces_retry = random_retries(device_->identity() + setting_.clock.now_seconds());
  system_ = std::make_unique<fossil::FileSystem>(*device_, &setting_.store, setting_.clock,
                                                 setting_.log, options);
  is_running_ = is_running;
}

void DiskMachine::start() {
  if (is_running_) {
    return;
  }
  open(true);
  system_->try_renew_pin();
  if (setting_.is_owner) {
    mirror_ = std::make_unique<fossil::Mirror>(*system_);
    mirror_->set({"mirror", {std::shared_ptr<void>(), &setting_.mirror}});
  }
}

void DiskMachine::stop() {
  if (is_running_) {
    system_->close();
  }
  open(false);
}

void DiskMachine::replace_device(std::unique_ptr<MemoryDevice> device) {
  drop();
  device->set_identity(device_->identity());
  device_ = std::move(device);
}

void DiskMachine::repair() {
  drop();
  fossil::RepairReport report([this](const std::string& line) { setting_.log.info(line); });
  fossil::repair_disk(
      *device_, &setting_.store, setting_.clock, setting_.log, [] { return venti::kZeroScore; },
      report);
}

void DiskMachine::reclaim(const std::set<venti::Score>& unwanted_roots) {
  fossil::reclaim_venti(setting_.store.own(), {system_.get()}, {.unwanted_roots = unwanted_roots});
}

std::optional<std::string> DiskMachine::refusal() {
  fossil::VentiNeeds needs;
  fossil::with_space(system_->volume(),
                     [&](fossil::Space& space) { needs = fossil::VentiNeeds::of(space); });
  return needs.lack_in(setting_.store);
}

std::pair<uint64_t, uint64_t> DiskMachine::pin() {
  const venti::Pin pin = system_->pin().identity();
  return {pin.disk, pin.number};
}

void unpin_others(StoreMachine& store, const std::set<uint64_t>& ids) {
  for (const auto& [id, disk] : store.own().roots().disks) {
    if (!ids.contains(id) && !disk.is_retired()) {
      venti::unpin(store.own(), disk.newest);
    }
  }
}

std::set<venti::Score> unreadable_roots(StoreMachine& store) {
  std::set<venti::Score> scores;
  for (const venti::engine::LostBlock& block : store.own().roots().unreadable) {
    scores.insert(block.key.score);
  }
  return scores;
}

bool is_whole(venti::Store& store, const venti::Score& root) {
  std::set<venti::BlockName> seen;
  for (std::vector<venti::BlockName> pending{{venti::BlockType::root, root}}; !pending.empty();) {
    venti::BlockRead block{pending.back().type, pending.back().score};
    pending.pop_back();
    store.read_blocks({&block, 1});
    if (block.error) {
      return false;
    }
    for (const venti::Reference& child : venti::references_in(block.type, block.bytes)) {
      if (child.type != venti::BlockType::root && seen.insert({child.type, child.score}).second) {
        pending.push_back({child.type, child.score});
      }
    }
  }
  return true;
}

}  // namespace tests::life
