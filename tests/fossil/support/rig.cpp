#include "tests/fossil/support/rig.h"

#include <algorithm>

#include "base/text.h"
#include "fossil/check/check.h"
#include "fossil/file/file_ranges.h"
#include "fossil/file/posix_files.h"
#include "fossil/filesystem/format.h"
#include "fossil/reclaim/reclaim.h"
#include "tests/fossil/support/devices_folder.h"
#include "venti/store/backend/folder_backend.h"
#include "venti/store/engine/store_engine.h"

namespace tests {

using base::Wait;

namespace {

Devices copy_of(const Devices& old, const auto& copy) {
  Devices devices{copy(old.disk), copy(old.data), copy(old.index), copy(old.data_draft),
                  copy(old.index_draft)};
  for (const auto& [name, table] : old.tables) {
    devices.tables[name] = copy(table);
  }
  return devices;
}

}  // namespace

Devices Devices::formatted(uint64_t size, uint32_t block_size) {
  Devices devices{std::make_unique<MemoryDevice>(0, "disk"),
                  std::make_unique<MemoryDevice>(0, "data"),
                  std::make_unique<MemoryDevice>(0, "index")};
  RecordingLog log;
  fossil::format(*devices.disk, ManualClock(), log, {size, block_size});
  return devices;
}

Devices Devices::after_power_cut(std::mt19937_64& random, PowerCut cut) const {
  const auto copy = [&](const std::unique_ptr<MemoryDevice>& device) {
    return device ? device->after_power_cut(random, cut) : nullptr;
  };
  return copy_of(*this, copy);
}

Devices Devices::after_process_death() const {
  const auto copy = [](const std::unique_ptr<MemoryDevice>& device) {
    return device ? device->after_process_death() : nullptr;
  };
  return copy_of(*this, copy);
}

void Devices::before_each(const std::function<void(DeviceCall)>& action) const {
  hook = action;
  for (const auto* device : {&disk, &data, &index, &data_draft, &index_draft}) {
    if (*device) {
      (*device)->before_each(action);
    }
  }
  for (const auto& [name, table] : tables) {
    if (table) {
      table->before_each(action);
    }
  }
}

void WatchedStore::read_blocks(std::span<venti::BlockRead> blocks) {
  try {
    before_each(DeviceCall::read);
    store_->read_blocks(blocks);
    for (venti::BlockRead& block : blocks) {
      if (block.score == clashing) {
        block = {block.type, block.score, base::to_bytes(base::bytes_of("other bytes"))};
      }
    }
  } catch (const base::Error& error) {
    for (venti::BlockRead& block : blocks) {
      block.error = error;
    }
  }
}

void WatchedStore::write_blocks(std::span<const venti::BlockWrite> blocks) {
  before_each(DeviceCall::write);
  blocks_written += blocks.size();
  store_->write_blocks(blocks);
  if (clashing && std::ranges::count(blocks, *clashing, &venti::BlockWrite::score) > 0) {
    throw venti::Clash({*clashing});
  }
}

void WatchedStore::sync() {
  before_each(DeviceCall::barrier);
  store_->sync();
}

Rig::Rig(Devices storage, RigOptions options, const std::function<void(const Devices&)>& starting)
    : devices(std::move(storage)), options_(options) {
  if (starting) {
    starting(devices);
  }
  start();
}

void Rig::start() {
  const bool barriers = options_.durability != fossil::Durability::relaxed;
  const venti::OwnStoreOptions store_options{
      {.barriers = barriers, .index_memory_bytes = options_.index_bytes}, true};
  store_ = std::make_unique<WatchedStore>(std::make_unique<venti::OwnStore>(
      venti::folder_backend(folder_of(devices), clock, log, store_options), log, store_options));
  store_->own().open();
  fossil::FileSystemOptions options{{options_.cache_bytes, options_.durability},
                                    options_.archive_workers};
  options.forces_retry = random_retries(options_.retry_seed++);
  system_ = std::make_unique<fossil::FileSystem>(
      *devices.disk, options_.has_venti ? store_.get() : nullptr, clock, log, options);
}

void Rig::restart() {
  system_->close();
  system_.reset();
  store_.reset();
  start();
}

fossil::Files::Found Rig::find(const std::string& path) {
  fossil::Files::Found found = files().root(Wait::yes);
  for (const std::string& name : base::split_path(path)) {
    found = files().walk(Wait::yes, user, found.handle, name);
  }
  return found;
}

fossil::Handle Rig::create(const std::string& path, uint32_t mode) {
  const size_t slash = path.rfind('/');
  const fossil::Handle parent = find(path.substr(0, slash)).handle;
  return files().create(Wait::yes, user, parent, path.substr(slash + 1), mode).handle;
}

fossil::Handle Rig::open(const std::string& path, fossil::OpenRequest request) {
  return files().open(Wait::yes, user, find(path).handle, request).handle;
}

void Rig::put(const std::string& path, base::ByteView bytes, uint32_t mode) {
  write(create(path, mode), 0, bytes);
}

void Rig::write(const fossil::Handle& file, uint64_t offset, base::ByteView bytes) {
  for (size_t done = 0; done < bytes.size(); done += base::kMiB) {
    const size_t count = std::min<size_t>(base::kMiB, bytes.size() - done);
    files().write(Wait::yes, user, file, offset + done, bytes.subspan(done, count));
  }
}

void Rig::change(const std::string& path, const fossil::FileChange& change) {
  files().change(Wait::yes, user, find(path).handle, change);
}

void Rig::remove(const std::string& path) {
  files().remove(Wait::yes, user, find(path).handle);
}

fossil::User Rig::posix_user() {
  fossil::User posix = user;
  posix.posix = user.posix.value_or(fossil::User::Posix{0, {}, &accounts});
  return posix;
}

void Rig::move(const std::string& from, const std::string& to, fossil::Occupant occupant) {
  const size_t slash = to.rfind('/');
  fossil::PosixFiles(files()).move(Wait::yes, posix_user(), find(from).handle,
                                   find(to.substr(0, slash)).handle, to.substr(slash + 1),
                                   occupant);
}

void Rig::link(const std::string& from, const std::string& to) {
  const size_t slash = to.rfind('/');
  fossil::PosixFiles(files()).link(Wait::yes, posix_user(), find(from).handle,
                                   find(to.substr(0, slash)).handle, to.substr(slash + 1));
}

void Rig::set_attribute(const std::string& path, const std::string& name,
                        const std::string& value) {
  fossil::PosixFiles(files()).set_attribute(Wait::yes, posix_user(), find(path).handle, name,
                                            value);
}

void Rig::punch(const std::string& path, uint64_t offset, uint64_t length) {
  fossil::FileRanges(files()).allocate(Wait::yes, posix_user(), find(path).handle, {offset, length},
                                       {.clears = true});
}

base::Bytes Rig::read(const fossil::Handle& file, uint64_t offset, size_t count) {
  base::Bytes bytes(count, 0xEE);
  bytes.resize(files().read(Wait::yes, file, offset, bytes));
  return bytes;
}

base::Bytes Rig::read(const fossil::Handle& file) {
  return read(file, 0, files().status(Wait::yes, file).size + 1);
}

std::vector<fossil::FileStatus> Rig::list(const fossil::Handle& directory) {
  std::vector<fossil::FileStatus> all;
  for (uint64_t cursor = 0;;) {
    const std::vector<fossil::Files::Listed> some = files().list(Wait::yes, directory, cursor);
    if (some.empty()) {
      return all;
    }
    for (const fossil::Files::Listed& file : some) {
      all.push_back(file.status);
    }
    cursor = some.back().next_cursor;
  }
}

std::vector<std::string> Rig::names(const std::string& directory) {
  std::vector<std::string> found;
  for (const fossil::FileStatus& file : list(find(directory).handle)) {
    found.push_back(file.entry.name);
  }
  std::ranges::sort(found);
  return found;
}

Listing Rig::list_all() {
  Listing listing;
  list_under(find("/").handle, "", listing);
  return listing;
}

namespace {

uint64_t leaves_in_use(base::ByteView bytes, size_t leaf_size) {
  uint64_t count = 0;
  for (size_t at = 0; at < bytes.size(); at += leaf_size) {
    const base::ByteView leaf = bytes.subspan(at, std::min(leaf_size, bytes.size() - at));
    count += std::ranges::any_of(leaf, [](uint8_t byte) { return byte != 0; }) ? 1 : 0;
  }
  return count;
}

}  // namespace

// Returns the number of subdirectories.
uint64_t Rig::list_under(const fossil::Handle& directory, const std::string& path,
                         Listing& listing) {
  uint64_t subdirectories = 0;
  for (fossil::FileStatus& file : list(directory)) {
    const fossil::Handle child = files().walk(Wait::yes, user, directory, file.entry.name).handle;
    const std::string child_path = path + "/" + file.entry.name;
    const bool is_directory = file.entry.is_directory();
    if (file.entry.more_attributes) {
      fossil::with_space(system_->volume(), [&](fossil::Space& space) {
        file.entry.posix.attributes = system_->tree().attributes(space, child.node);
      });
    }
    const base::Bytes bytes = is_directory ? base::Bytes() : read(child);
    listing[child_path] = ListedFile::of(file.entry, bytes);
    const uint64_t count = is_directory ? list_under(child, child_path, listing)
                                        : leaves_in_use(bytes, file.leaf_size);
    if (file.tally && (is_directory ? *file.tally != count : *file.tally < count)) {
      base::fail(base::ErrorKind::damaged, "{} has a tally of {}, for {}", child_path, *file.tally,
                 count);
    }
    subdirectories += is_directory ? 1 : 0;
  }
  return subdirectories;
}

venti::Score Rig::archive() {
  return system_->archiver().send_through(system_->take_archive()).score;
}

venti::ReclaimReport Rig::reclaim(const venti::ReclaimRequest& request) {
  return fossil::reclaim_venti(store_->own(), {system_.get()}, request);
}

uint32_t Rig::used_blocks() {
  system_->block_freer().run();
  return fossil::read_space_usage(system_->volume()).used_blocks;
}

std::string Rig::problems() {
  std::string lines;
  for (const std::string& problem : fossil::check(system_->volume()).problems) {
    lines += problem + "\n";
  }
  return lines;
}

}  // namespace tests
